"""Check single parameters."""

from collections.abc import Iterable, Mapping
from math import isfinite
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from .._kernel.layout import ADDITIVE, MOST_SEASONS, MULTIPLICATIVE, NONE, Seasons

Component = Literal["additive", "multiplicative", "add", "mul"]
Optimizer = Literal["scipy", "native", "grid"]
Loss = Literal["mse", "sse", "rmse", "mae", "mad", "mape"]
Auto = Literal["auto"]
Overlap = Literal["raise", "replace"]
OnError = Literal["raise", "warn"]
Init = Literal["auto", "estimated", "heuristic", "textbook"]

_KINDS = {
    "additive": ADDITIVE,
    "multiplicative": MULTIPLICATIVE,
    "add": ADDITIVE,
    "mul": MULTIPLICATIVE,
}
MAX_TUNING_HORIZON = 20_000


def choice(name: str, value: Any, valid: Iterable[str | None]) -> Any:
    if not (value is None or isinstance(value, str)) or value not in valid:
        raise ValueError(f"{name} must be one of {list(valid)}, not {value!r}.")
    return value


def kind(name: str, value: Any, optional: bool = False) -> int:
    """The kernel's number for a kind of trend or season."""
    return _KINDS.get(choice(name, value, [*_KINDS, *[None] * optional]), NONE)


def flag(name: str, value: Any, or_else: str = "") -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be {or_else}True or False, not {value!r}.")
    return bool(value)


def integer(name: str, value: Any, least: int, or_else: str = "") -> int:
    expected = f"{name} must be {or_else}an integer of at least {least}, not {value!r}."
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise (ValueError if isinstance(value, str | Real) else TypeError)(expected)
    if int(value) < least:
        raise ValueError(expected)
    return int(value)


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def numbers(name: str, values: Any) -> tuple[float, ...]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a list of numbers, not {values!r}.")
    return tuple(number(f"Each value of {name}", value) for value in values)


def fraction(name: str, value: Any) -> float:
    if not 0 <= number(name, value) <= 1:
        raise ValueError(f"{name} must be in [0, 1], not {value!r}.")
    return float(value)


def replaces_overlap(overlap: Any) -> bool:
    return choice("overlap", overlap, ("raise", "replace")) == "replace"


def check_coverage(coverage: Any) -> float:
    if not 0 < number("coverage", coverage) < 1:
        raise ValueError(
            f"coverage must be between 0 and 1, such as 0.95, not {coverage!r}."
        )
    return float(coverage)


def season_lengths_of(value: Any) -> tuple[float, ...] | None:
    """The lengths as given, with none for 1; or None for "auto"."""
    if isinstance(value, str) and value == "auto":
        return None
    if type(value) is int and value > 0:
        return (value,) if value > 1 else ()
    lengths = (
        list(value)
        if isinstance(value, Iterable) and not isinstance(value, str)
        else [value]
    )
    for length in lengths:
        is_number = isinstance(length, Real) and not isinstance(length, bool)
        if not (is_number and (length == 1 or 2 <= length < np.inf)):
            right_type = is_number or isinstance(length, str | bool)
            raise (ValueError if right_type else TypeError)(
                "season_length must be 'auto' or an integer of at least 1, any number "
                f"above 2, or a list of those, not {value!r}."
            )
    seasons = tuple(float(m) if m % 1 else int(m) for m in lengths if m != 1)
    if len(set(seasons)) < len(seasons) or len(seasons) > MOST_SEASONS:
        raise ValueError(
            f"season_length may list up to {MOST_SEASONS} different lengths, not {value!r}."
        )
    return seasons


def whole_season_of(value: Any) -> tuple[float, ...] | None:
    """As `season_lengths_of`, for a model with at most one season, of whole length."""
    lengths = season_lengths_of(value)
    if not Seasons(lengths or ()).is_simple:
        raise ValueError(
            f"season_length must be 'auto' or one integer, not {value!r}. For several "
            "seasons, or a length that is not whole, use HoltWinters or AutoES."
        )
    return lengths


def quantile_levels(quantiles: Any) -> tuple[float, ...]:
    levels = numbers(
        "quantiles", [quantiles] if isinstance(quantiles, Real) else quantiles
    )
    if not levels or not all(0 < level < 1 for level in levels):
        raise ValueError(
            f"quantiles must list numbers between 0 and 1, such as [0.5, 0.9], "
            f"not {quantiles!r}."
        )
    return levels


def horizon_of(value: Any, or_else: str = "", name: str = "horizon") -> int:
    if integer(name, value, 1, or_else) > MAX_TUNING_HORIZON:
        raise ValueError(
            f"{name} must be at most {MAX_TUNING_HORIZON:,}, not {value:,}."
        )
    return int(value)


def value_range_of(value: Any) -> tuple[float, float] | None:
    """Its bounds, infinite where there is none; or None if there is neither."""
    if value is None:
        return None
    is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    if not is_list or len(bounds := list(value)) != 2:
        raise TypeError(
            f"value_range must be a pair such as (0, 100) or (0, None), not {value!r}."
        )
    low, high = (
        absent if bound in (None, absent) else number("A bound of value_range", bound)
        for bound, absent in zip(bounds, (-np.inf, np.inf), strict=True)
    )
    if low >= high:
        raise ValueError(f"value_range must go from low to high, not {value!r}.")
    return (low, high) if isfinite(low) or isfinite(high) else None
