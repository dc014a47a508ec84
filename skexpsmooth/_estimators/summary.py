"""A fitted model as text."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._models.fit import States
from .._time.date_numbers import SERIAL, SERIAL_SYSTEM
from .attributes import FittedAttributes
from .explaining import effects_of

_MOST_EFFECTS = 8


def describe(
    model: FittedAttributes,
    blend: dict[str, str] | None = None,
    more: dict[str, str] | None = None,
) -> str:
    """`blend` describes a mix of models, whose effects have standard errors.

    `more` has further rows, by label.
    """
    fit = model._fit
    details = (blend or {}) | fit.details() | {"Last states": fit.states()}
    rows = {"Data": _data(model)} | {label: _text(d) for label, d in details.items()}
    if model.coef_.size and not blend:
        labels = model._schema.regressor_labels()
        rows["Regressors"] = named(dict(zip(labels, model.coef_, strict=True)))
    rows["Errors"] = _errors(model)
    rows |= more or {}
    effects = _effects(effects_of(model._fitted, 0)) if blend else []
    labelled = [
        *rows.items(),
        *(("" if k else "Effects", t) for k, t in enumerate(effects)),
    ]
    lines = (
        textwrap.fill(
            text, 88, initial_indent=f"{label:<14}", subsequent_indent=" " * 14
        )
        for label, text in labelled
    )
    # A name and its number are joined so that no line breaks between them.
    return "\n".join([f"{type(model).__name__}: {fit.names()[0]}", *lines]).replace(
        "\xa0", " "
    )


def _effects(table: Mapping[str, np.ndarray]) -> list[str]:
    """The regressors, and the clearest of the others, a line each."""
    clearness = abs(table["effect"]) / (table["std_error"] + 1e-300)
    is_regressor = table["kind"] == "regressor"
    (others,) = (~is_regressor & (clearness > 2)).nonzero()
    others = others[np.argsort(-abs(table["effect"][others]), kind="stable")]
    lines = []
    for k in [*np.flatnonzero(is_regressor), *others[:_MOST_EFFECTS]]:
        shape = ".1%" if table["relative"][k] else ".4g"
        effect, error = table["effect"][k], table["std_error"][k]
        line = f"{table['name'][k]}: {effect:+{shape}} +/- {error:{shape}}"
        lines.append(f"{line} for one unit" if is_regressor[k] else line)
    if len(others) > _MOST_EFFECTS:
        lines.append(f"and {len(others) - _MOST_EFFECTS} more: see effects()")
    return lines


def _data(model: FittedAttributes) -> str:
    n_values = np.count_nonzero(~np.isnan(model._batch.worksheet()["y"]))
    axis = model._index.axis()
    parts = [f"{n_values} values"]
    if n_values < model._length:
        parts.append(f"{model._length - n_values} missing")
    if axis.has_times:
        parts.append(f"{axis.describe(0)} to {axis.describe(model._length - 1)}")
    if axis.calendar.format.spelling == SERIAL:
        parts.append(f"read as serial numbers of {SERIAL_SYSTEM}")
    if lengths := model.season_lengths_:
        parts.append("season length " + " and ".join(f"{m:g}" for m in lengths))
    return ", ".join(parts)


def _text(detail: Any) -> str:
    if isinstance(detail, States):
        return _states(*detail)
    if isinstance(detail, tuple):
        numbers, remark = detail
        return f"{_listed(numbers)} {remark}"
    return named(detail) if isinstance(detail, Mapping) else str(detail)


def _errors(model: FittedAttributes) -> str:
    if not model._fit.n_errors[0]:
        return "none: no value had a one-step forecast"
    sizes = named({loss.upper(): model._measure(loss) for loss in ("mad", "mse")})
    percent = "MAPE undefined as y has zeros"
    if (model._worksheet()["y"] != 0).all():
        percent = named({"MAPE": model._measure("mape")}) + "%"
    rest = {"RMSE": model._measure("rmse"), "SSE": model.sse_, "AICc": model.aicc_}
    return f"{sizes}, {percent}, {named(rest)}"


def _states(level: float, trend: float | None, seasonal: Any) -> str:
    text = named({"level": level} | ({} if trend is None else {"trend": trend}))
    if not isinstance(seasonal, tuple):
        seasonal = () if seasonal is None else (seasonal,)
    return ", seasonal ".join([text, *map(_listed, seasonal)])


def named(numbers: Mapping[Any, float]) -> str:
    return ", ".join(f"{name}\xa0{number:.6g}" for name, number in numbers.items())


def _listed(numbers: Iterable[float], most: int = 24) -> str:
    texts = [f"{number:.4g}" for number in numbers]
    return "[" + ", ".join(texts[:most] + ["..."] * (len(texts) > most)) + "]"
