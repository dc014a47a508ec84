"""A fitted model as text."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._models.moving_average import MovingAverageFit
from .._models.smoothing import SmoothingFit
from .attributes import FittedAttributes


def describe(model: FittedAttributes) -> str:
    fit = model._track.fit
    rows = {"Data": _data(model)}
    if isinstance(fit, SmoothingFit):
        title = _title(fit)
        if np.count_nonzero(fit.weights) == 1:
            rows["Constants"] = _named(fit.constants())
        rows["Start states"] = _states(*fit.states_in(fit.start))
    else:
        assert isinstance(fit, MovingAverageFit)
        title = f"window of {len(fit.weights)}"
        rows["Weights"] = f"{_listed(fit.weights)} (newest first)"
    rows["Last states"] = _states(*fit.states())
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
    return "\n".join([f"{type(model).__name__}: {title}", *lines]).replace("\xa0", " ")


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
    n_values, clock = int(model._track.fit.n_values[0]), model._timeline.clock
    parts = [f"{n_values} values"]
    if n_values < model._length:
        parts.append(f"{model._length - n_values} missing")
    if clock is not None:
        parts.append(f"{clock.describe(0)} to {clock.describe(model._length - 1)}")
    if model.season_length_ > 1:
        parts.append(f"season length {model.season_length_}")
    return ", ".join(parts)


def _title(fit: SmoothingFit) -> str:
    count = np.count_nonzero(fit.weights)
    return f"{count} models combined" if count > 1 else str(fit.forms[fit.leader()])


def _errors(model: FittedAttributes) -> str:
    if not model._track.fit.n_errors[0]:
        return "none: no value had a one-step forecast"
    losses = ["sse", "mse", "rmse", "mae"]
    if (model._track.worksheet()["y"] != 0).all():
        losses.append("mape")
    measures = {loss.upper(): model._measure(loss) for loss in losses}
    return (
        _named(measures)
        + "%" * ("mape" in losses)
        + ", "
        + _named({"AICc": model.aicc_})
    )


def _states(level: float, trend: float | None, seasonal: np.ndarray | None) -> str:
    text = _named({"level": level} | ({} if trend is None else {"trend": trend}))
    return text if seasonal is None else f"{text}, seasonal {_listed(seasonal)}"


def _named(numbers: Mapping[Any, float]) -> str:
    return ", ".join(f"{name}\xa0{number:.6g}" for name, number in numbers.items())


def _listed(numbers: Iterable[float], most: int = 24) -> str:
    texts = [f"{number:.4g}" for number in numbers]
    return "[" + ", ".join(texts[:most] + ["..."] * (len(texts) > most)) + "]"
