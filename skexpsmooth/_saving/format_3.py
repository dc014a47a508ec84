"""From the records of format 3 to those of format 4. No private class is involved."""

from typing import Any

import numpy as np

from .schema import KIND

Plain = dict[str, Any]


def from_format_3(fitted: Any, attributes: Plain) -> Any:
    """A search's results move from its `attributes`, which lose them, to its record."""
    fitted = _converted(fitted)
    if "_fold_errors" in attributes:
        fitted["candidates"] = attributes.pop("candidates_")
        fitted["errors"] = attributes.pop("_fold_errors")
    return fitted


def _converted(plain: Any) -> Any:
    if type(plain) is tuple:
        return tuple(map(_converted, plain))
    if not (isinstance(plain, dict) and KIND in plain):
        return plain
    plain = {key: _converted(value) for key, value in plain.items()}
    if plain[KIND] in ("classical", "croston"):
        return plain | {"drift": np.zeros(len(plain["scale"]))}
    if plain[KIND] == "auto":
        largest = np.full(len(plain["scale"]), np.inf)
        return plain | {KIND: "auto, method 1", "largest": largest}
    if plain[KIND] == "index":
        is_pandas = any(calendar["format"]["pandas"] for calendar in plain["calendars"])
        return plain | {"library": "pandas" if is_pandas else "numpy"}
    return _by_estimator(plain) if plain[KIND] == "model" else plain


def _by_estimator(model: Plain) -> Plain:
    """One kind of record served every kind of estimator."""
    estimator, members = model["estimator"], model.get("members")
    if estimator is None:
        return model
    if model.get("hierarchy") is not None:
        return model | {KIND: "reconciled panel"}
    if hasattr(estimator, "_spec"):
        return model | {KIND: "panel"}
    model = model | {"history": _history(model["fits"])}
    if type(estimator) is tuple:
        return model | {KIND: "search", "parts": estimator, "winners": members}
    keys = KIND, "model", "X", "y", "ticks"
    members = tuple(
        member and dict(zip(keys, ("member", *member), strict=True))
        for member in (() if members is None else members)
    )
    return model | {KIND: "looped panel", "members": members}


def _history(fits: Plain) -> Plain:
    """The data of the moving averages that kept it, in the order of the series."""
    series = []
    for number, place in zip(fits["batch_of"], fits["places"], strict=True):
        if number < 0:
            series.append(np.empty(0))
        else:
            data = fits["batches"][number]["data"]
            series.append(data["values"][slice(*data["offsets"][place : place + 2])])
    values = np.concatenate([np.empty(0), *series])
    data = {
        KIND: "data",
        "values": values,
        "offsets": np.cumsum([0, *map(len, series)], dtype=np.int64),
        "regressors": np.empty((len(values), 0)),
    }
    return {KIND: "history", "data": data}
