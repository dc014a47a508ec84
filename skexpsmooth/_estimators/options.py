"""Check the estimators' parameters, and turn them into plain specifications."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from math import isfinite, prod
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._models.classical import Axes, ClassicalSpec
from .._recursion.layout import ADDITIVE, CONSTANTS, MULTIPLICATIVE, NONE
from .._tuning.form import Form
from .._tuning.grid import MAX_GRID_POINTS
from .._tuning.loss import LOSSES
from .._tuning.problem import Interval
from .._tuning.start import Start

_KINDS = {
    "additive": ADDITIVE,
    "multiplicative": MULTIPLICATIVE,
    "add": ADDITIVE,
    "mul": MULTIPLICATIVE,
}
_DEFAULT_BOUNDS = {
    "alpha": (0.0, 1.0),
    "beta": (0.0, 1.0),
    "gamma": (0.0, 1.0),
    "phi": (0.8, 0.98),
}
_TUNING_OPTIONS = (
    *CONSTANTS,
    *("optimizer", "loss", "grid", "bounds", "init", "init_window"),
    *("initial_level", "initial_trend", "initial_seasonal"),
)
_PLAIN_TYPES = frozenset({type(None), str, int, float})
_PHI_GRID = (0.8, 0.85, 0.9, 0.95, 0.98)


def choice(name: str, value: Any, valid: Iterable[str | None]) -> Any:
    if not (value is None or isinstance(value, str)) or value not in valid:
        raise ValueError(f"{name} must be one of {list(valid)}, not {value!r}.")
    return value


def kind(name: str, value: Any, optional: bool = False) -> int:
    """The kernel's number for a kind of trend or season."""
    return _KINDS.get(choice(name, value, [*_KINDS, *[None] * optional]), NONE)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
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


def check_coverage(coverage: Any) -> float:
    if not 0 < number("coverage", coverage) < 1:
        raise ValueError(
            f"coverage must be between 0 and 1, such as 0.95, not {coverage!r}."
        )
    return float(coverage)


def season_length_of(value: Any) -> int | None:
    """The length as given, or None for "auto"."""
    if isinstance(value, str) and value == "auto":
        return None
    return integer("season_length", value, 1, or_else="'auto' or ")


def classical_spec(
    options: Mapping[str, Any], form: Form, season_length: int | None = 1
) -> ClassicalSpec:
    """The specification for an estimator's parameters, given its form."""
    chosen = {name: options[name] for name in _TUNING_OPTIONS if name in options}
    # Checking takes as long as a short search, and a search script repeats it.
    plain = _PLAIN_TYPES.issuperset(map(type, chosen.values()))
    return (_cached_spec if plain else _checked_spec)(form, season_length, **chosen)


def _checked_spec(
    form: Form, season_length: int | None, **options: Any
) -> ClassicalSpec:
    on_grid = choice("optimizer", options["optimizer"], ("scipy", "grid")) == "grid"
    init = choice(
        "init", options["init"], ("auto", "estimated", "heuristic", "textbook")
    )
    if on_grid and init == "estimated":
        raise ValueError(
            "init='estimated' needs optimizer='scipy'. With optimizer='grid', use "
            "init='heuristic' or init='textbook'."
        )
    known = [name for name in CONSTANTS if name in options]
    limits = _limits(options["bounds"], known)
    listed, step = _grid_option(options["grid"], known)

    bounds, axes = [], []
    for name, exists in zip(CONSTANTS, form.has_constant, strict=True):
        value = options.get(name)
        if value is not None:
            value = fraction(name, value)
        axis = None
        if not exists:
            interval = (1.0, 1.0) if name == "phi" else (0.0, 0.0)
        elif value is not None:
            interval = value, value
        elif on_grid:
            axis = _axis(name, listed.get(name), step, limits.get(name))
            interval = min(axis), max(axis)
        else:
            interval = limits.get(name, _DEFAULT_BOUNDS[name])
        bounds.append(interval)
        axes.append(axis)
    _check_grid_size([len(axis) for axis in axes if axis])
    grid: Axes | None = tuple(axes) if on_grid else None
    return ClassicalSpec(
        form=form,
        bounds=tuple(bounds),
        loss=choice("loss", options["loss"], LOSSES),
        start=_start(options, form, textbook=init == "textbook"),
        estimates_states=init == "estimated" or (init == "auto" and not on_grid),
        grid=grid,
        season_length=season_length if form.season else 1,
    )


_cached_spec = lru_cache(maxsize=256, typed=True)(_checked_spec)


def _by_constant(
    name: str, mapping: Any, known: list[str], example: str
) -> Mapping[str, Any]:
    if not isinstance(mapping, Mapping):
        raise TypeError(f"{name} must be like {example}, not {mapping!r}.")
    for key in mapping:
        choice(f"A key of {name}", key, known)
    return mapping


def _limits(bounds: Any, known: list[str]) -> dict[str, Interval]:
    if bounds is None:
        return {}
    limits = {}
    for name, pair in _by_constant(
        "bounds", bounds, known, "{'alpha': (0, 0.5)}"
    ).items():
        ends = numbers(f"bounds[{name!r}]", pair)
        if len(ends) != 2 or not 0 <= ends[0] <= ends[1] <= 1:
            raise ValueError(
                f"bounds[{name!r}] must be (low, high) within [0, 1], with low <= high, "
                f"not {pair!r}."
            )
        limits[name] = ends[0], ends[1]
    return limits


def _grid_option(
    grid: Any, known: list[str]
) -> tuple[dict[str, tuple[float, ...]], float]:
    """The values listed for some constants, and the step for the others."""
    if grid is None:
        return {}, 0.01
    if isinstance(grid, Real):
        if not 0 < number("grid", grid) < 1:
            raise ValueError(f"A grid step must be between 0 and 1, not {grid!r}.")
        return {}, float(grid)
    example = "0.05 (a step) or {'alpha': [0.1, 0.2]}"
    listed = {}
    for name, values in _by_constant("grid", grid, known, example).items():
        label = f"grid[{name!r}]"
        listed[name] = tuple(fraction(label, value) for value in numbers(label, values))
    return listed, 0.01


def _axis(
    name: str, values: tuple[float, ...] | None, step: float, limits: Interval | None
) -> tuple[float, ...]:
    low, high = limits or (0, 1)
    if values is None:
        if low == high:
            return (low,)
        if name == "phi":
            return tuple(np.linspace(low, high, 5).tolist()) if limits else _PHI_GRID
        _check_grid_size([int(1 / step)])
        multiples = (np.arange(1, int(1 / step) + 1) * step).round(12)
        values = tuple(multiples[multiples < 1].tolist())
    axis = tuple(value for value in values if low <= value <= high)
    if not axis:
        raise ValueError(
            f"The grid has no value of {name} within [{low}, {high}]. List some in "
            "grid, use a smaller step, or widen bounds."
        )
    return axis


def _check_grid_size(sizes: list[int]) -> None:
    if prod(sizes) > MAX_GRID_POINTS:
        raise ValueError(
            f"The grid has {prod(sizes):,} points ({' x '.join(map(str, sizes))}), and "
            f"the limit is {MAX_GRID_POINTS:,}. Coarsen it with a larger step, such as "
            "grid=0.05, narrow it with bounds, or use optimizer='scipy'."
        )


def _state(
    name: str, value: Any, rules: tuple[str, ...], positive: bool
) -> float | str | None:
    if value is None or isinstance(value, str):
        return choice(f"{name}, unless it is a number,", value, (*rules, None))
    if number(name, value) <= 0 and positive:
        raise ValueError(
            f"{name} must be positive in a multiplicative model, not {value!r}. A "
            "multiplicative trend or index is a ratio, where 1 means no change."
        )
    return float(value)


def _start(options: Mapping[str, Any], form: Form, textbook: bool) -> Start:
    level = _state(
        "initial_level",
        options["initial_level"],
        ("first", "mean", "last"),
        form.multiplicative,
    )
    trend = _state(
        "initial_trend",
        options.get("initial_trend"),
        ("slope",),
        form.trend == MULTIPLICATIVE,
    )
    seasonal, window = options.get("initial_seasonal"), options["init_window"]
    if seasonal is not None:
        seasonal = numbers("initial_seasonal", seasonal)
        for index in seasonal:
            _state("initial_seasonal", index, (), form.season == MULTIPLICATIVE)
    if window is not None:
        from_slope = trend == "slope" or (
            textbook and trend is None and form.has_constant[1]
        )
        window = integer(
            "init_window", window, 2 if from_slope else 1, or_else="None or "
        )
    return Start(
        textbook,
        level,
        trend if form.trend else None,
        seasonal if form.season else None,
        window,
    )
