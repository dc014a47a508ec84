"""From the records of format 1 to those of format 2. No private class is involved."""

from typing import Any

import numpy as np

from .schema import KIND

Plain = dict[str, Any]


def from_format_1(fitted: tuple[Any, ...]) -> Plain:
    if fitted[0][KIND] == "timeline":
        timeline, track = fitted
        first = np.zeros(1, dtype=np.int64)
        index = _timeline(timeline, np.diff(track["batch"]["offsets"]))
        tracks: Plain = {"tracks": (track,), "track_of": first, "places": first}
        estimator, failures = None, {}
    else:
        catalogue, tracks, estimator, failures = fitted
        index = _catalogue(catalogue)
    batches = tuple(
        _record(
            "batch",
            fit=_fit(track["fit"], np.diff(track["batch"]["offsets"])),
            data=track["batch"] | {KIND: "data"},
        )
        for track in tracks["tracks"]
    )
    fits = _record(
        "fits", batches=batches, batch_of=tracks["track_of"], places=tracks["places"]
    )
    return _record(
        "model", index=index, fits=fits, estimator=estimator, failures=failures
    )


def _record(kind: str, **keys: Any) -> Plain:
    return {KIND: kind, **keys}


def _index(old: Plain, ids: tuple[int, ...], **keys: Any) -> Plain:
    schema = old["schema"]
    none = np.empty(0, dtype=np.int64)
    # The series of a panel knew where its id column had stood, but not its name.
    ignored = () if schema["panel_id"] is None else (schema["panel_id"],)
    columns = schema | _record(
        "columns", count=schema["n_columns"], ids=ids, n_levels=0, ignored=ignored
    )
    repeats = _record(
        "repeats",
        series=none,
        periods=none,
        follows=none,
        ticks=none,
        values=np.empty(0),
    )
    return _record(
        "index", columns=columns, y_name=old["y_name"], repeats=repeats, **keys
    )


def _timeline(old: Plain, lengths: np.ndarray) -> Plain:
    numbers = dict.fromkeys(("zone", "freq", "name"), None) | {"dtype": "int64"}
    style = numbers | {"periods": False, "pandas": False}
    rows = _record("row numbers", style=style, on_wall=False, origin=0, step=1)
    clock = old["clock"] or {"calendar": rows, "origin": 0}
    dates = old["dates"]
    if dates is not None:
        axis = _record(
            "axis", calendar=_calendar(dates["calendar"]), origin=dates["origin"]
        )
        dates = None if dates == clock else axis
    return _index(
        old,
        (),
        frame=None,
        calendars=(_calendar(clock["calendar"]),),
        calendar_of=np.zeros(1, dtype=np.int64),
        origins=np.array([clock["origin"]]),
        lengths=lengths,
        target_dates=dates,
    ) | {"ids": np.empty(0, dtype=np.int64)}


def _catalogue(old: Plain) -> Plain:
    style = old["style"]
    id_column = style | _record("id column", dtype=style["id_dtype"])
    return _index(
        old,
        (old["id_position"],),
        frame=_record(
            "frame", library=style["library"], ids=(id_column,), as_tuples=False
        ),
        calendars=tuple(map(_calendar, old["calendars"])),
        target_dates=None,
    ) | {key: old[key] for key in ("ids", "calendar_of", "origins", "lengths")}


def _calendar(old: Plain) -> Plain:
    return old | {"format": old["style"] | _record("time format", spelling=None)}


def _fit(old: Plain, lengths: np.ndarray) -> Plain:
    seasons = _record("seasons", lengths=(old["period"],) if old["period"] > 1 else ())
    fit = old | {"seasons": seasons}
    if old[KIND] == "moving average":
        return fit
    # New are two more gammas and the autocorrelation after phi, and the last error.
    fit |= {
        key: np.insert(old[key], [4, 4, 4, 6], 0, axis=-1) for key in ("start", "end")
    }
    fit["forms"] = tuple(form | {"autocorrelated": False} for form in old["forms"])
    if old[KIND] == "smoothing":
        return fit | _record("classical", horizon=1)
    count = len(lengths)
    zeros = np.zeros(count, dtype=np.int64)
    empty = np.empty(count, dtype=object)
    findings = _record(
        "findings",
        n_outliers=zeros,
        outliers=empty,
        n_shifts=zeros,
        shifts=empty,
        closed=np.zeros((count, 1), dtype=bool),
        ended=zeros + np.iinfo(np.int64).max,
        widening=np.ones(count),
    )
    waves = np.empty((count, 0, 26), dtype=complex)
    return fit | _record(
        "auto",
        parts=(fit | {"coef": np.empty((count, 0))},),
        shares=np.ones((count, 1)),
        used=np.ones((count, len(seasons["lengths"])), dtype=bool),
        adjustments=_record(
            "adjustments",
            findings=findings,
            cycles=(),
            waves=waves,
            logarithmic=np.empty((count, 0), dtype=bool),
        ),
        screen=None,
        elapsed=lengths,
        floor=np.where((old["lowest"] == 0) & (old["rank"] == 0), 0, -np.inf),
        fixed_floor=False,
        family=zeros,
        least=np.zeros(count),
    )
