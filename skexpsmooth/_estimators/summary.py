"""A fitted model as text."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._models.fit import States
from .attributes import FittedAttributes


def describe(model: FittedAttributes) -> str:
    fit = model._fit
    details = fit.details() | {"Last states": fit.states()}
    rows = {"Data": _data(model)} | {label: _text(d) for label, d in details.items()}
    if model.coef_.size:
        labels = model._schema.regressor_labels()
        rows["Regressors"] = _named(dict(zip(labels, model.coef_, strict=True)))
    rows["Errors"] = _errors(model)
    lines = (
        textwrap.fill(
            text, 88, initial_indent=f"{label:<14}", subsequent_indent=" " * 14
        )
        for label, text in rows.items()
    )
    # A name and its number are joined so that no line breaks between them.
    return "\n".join([f"{type(model).__name__}: {fit.names()[0]}", *lines]).replace(
        "\xa0", " "
    )


def table(columns: Mapping[str, np.ndarray]) -> str:
    """Columns of numbers, and a last one of text, under their names."""
    *numbers, texts = columns.values()
    rows = [list(columns)] + [
        [*("" if np.isnan(n) else f"{n:.2f}" for n in row), text]
        for *row, text in zip(*numbers, texts, strict=True)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in rows
    )


def _data(model: FittedAttributes) -> str:
    n_values = np.count_nonzero(~np.isnan(model._batch.worksheet()["y"]))
    axis = model._index.axis()
    parts = [f"{n_values} values"]
    if n_values < model._length:
        parts.append(f"{model._length - n_values} missing")
    if axis.has_times:
        parts.append(f"{axis.describe(0)} to {axis.describe(model._length - 1)}")
    if lengths := model.season_lengths_:
        parts.append("season length " + " and ".join(f"{m:g}" for m in lengths))
    return ", ".join(parts)


def _text(detail: Any) -> str:
    if isinstance(detail, States):
        return _states(*detail)
    if isinstance(detail, tuple):
        numbers, remark = detail
        return f"{_listed(numbers)} {remark}"
    return _named(detail) if isinstance(detail, Mapping) else str(detail)


def _errors(model: FittedAttributes) -> str:
    if not model._fit.n_errors[0]:
        return "none: no value had a one-step forecast"
    losses = ["sse", "mse", "rmse", "mae"]
    if (model._worksheet()["y"] != 0).all():
        losses.append("mape")
    measures = {loss.upper(): model._measure(loss) for loss in losses}
    unit = "%" if "mape" in losses else ""
    return f"{_named(measures)}{unit}, {_named({'AICc': model.aicc_})}"


def _states(level: float, trend: float | None, seasonal: Any) -> str:
    text = _named({"level": level} | ({} if trend is None else {"trend": trend}))
    if not isinstance(seasonal, tuple):
        seasonal = () if seasonal is None else (seasonal,)
    return ", seasonal ".join([text, *map(_listed, seasonal)])


def _named(numbers: Mapping[Any, float]) -> str:
    return ", ".join(f"{name}\xa0{number:.6g}" for name, number in numbers.items())


def _listed(numbers: Iterable[float], most: int = 24) -> str:
    texts = [f"{number:.4g}" for number in numbers]
    return "[" + ", ".join(texts[:most] + ["..."] * (len(texts) > most)) + "]"
