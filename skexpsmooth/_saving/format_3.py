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
    if plain[KIND] == "batch" and plain["fit"].get("effects"):
        effects = _effects(plain["fit"]["effects"], plain["data"])
        return plain | {"fit": plain["fit"] | {"effects": effects}}
    if plain[KIND] == "index":
        is_pandas = any(calendar["format"]["pandas"] for calendar in plain["calendars"])
        return plain | {"library": "pandas" if is_pandas else "numpy"}
    return _by_estimator(plain) if plain[KIND] == "model" else plain


def _effects(effects: Plain, data: Plain) -> Plain:
    """The covariances become loadings, and each regressor gets the range of its history."""
    tables, loadings = np.empty((2, len(effects["tables"])), dtype=object)
    for i, old in enumerate(effects["tables"]):
        if old is not None:
            rows = slice(*data["offsets"][i : i + 2])
            seen = data["regressors"][rows][~np.isnan(data["values"][rows])]
            tables[i] = np.c_[old[:, :5], np.zeros((len(old), 4))]
            tables[i][: seen.shape[1], 6:8] = np.c_[seen.min(axis=0), seen.max(axis=0)]
            sizes = np.sqrt(abs(old[:, 5:].diagonal())) + 1e-150
            values, vectors = np.linalg.eigh(old[:, 5:] / sizes / sizes[:, None])
            loadings[i] = sizes[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    return effects | {"tables": tables, "loadings": loadings}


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
