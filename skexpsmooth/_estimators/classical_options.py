"""Turn the classical estimators' parameters into a specification."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import repeat
from math import prod
from numbers import Real
from typing import Any, get_args

import numpy as np

from .._base.arrays import Floats
from .._kernel.layout import CONSTANTS, CROSTON, GAMMAS, MULTIPLICATIVE, Seasons
from .._models.classical import Axes, ClassicalSpec
from .._models.croston import CrostonSpec
from .._models.ets import ETSSpec
from .._time.seasons import SeasonLengths
from .._tuning.form import Form
from .._tuning.grid import MAX_AXIS_POINTS, MAX_GRID_POINTS
from .._tuning.loss import LOSSES
from .._tuning.problem import Interval
from .._tuning.start import Start
from .options import (
    Init,
    Optimizer,
    choice,
    fraction,
    horizon_of,
    integer,
    number,
    numbers,
)

_DEFAULT_BOUNDS = dict.fromkeys(CONSTANTS, (0.0, 1.0)) | {"phi": (0.8, 0.98)}
_GAMMA_NAMES = [CONSTANTS[slot] for slot in GAMMAS]
_TUNING_OPTIONS = (
    *CONSTANTS,
    *("optimizer", "loss", "grid", "bounds", "init", "init_window", "horizon"),
    *("initial_level", "initial_trend", "initial_seasonal"),
)
_ABSENT = object()  # an option that the estimator does not have
_PLAIN_TYPES = frozenset({object, type(None), str, int, float})
_PHI_GRID = (0.8, 0.85, 0.9, 0.95, 0.98)


def classical_spec(
    options: Mapping[str, Any], form: Form, lengths: SeasonLengths = ()
) -> ClassicalSpec:
    """The specification for an estimator's parameters, given its form."""
    values = tuple(map(options.get, _TUNING_OPTIONS, repeat(_ABSENT)))
    # The checks cost as much as a short fit, so those of hashable options are cached.
    plain = _PLAIN_TYPES.issuperset(map(type, values))
    return (_cached_spec if plain else _checked_spec)(form, lengths, *values)


def _checked_spec(form: Form, lengths: SeasonLengths, *values: Any) -> ClassicalSpec:
    pairs = zip(_TUNING_OPTIONS, values, strict=True)
    options = {name: value for name, value in pairs if value is not _ABSENT}
    optimizer = choice("optimizer", options["optimizer"], get_args(Optimizer))
    on_grid = optimizer == "grid"
    init = choice("init", options["init"], get_args(Init))
    if on_grid and init == "estimated":
        raise ValueError(
            "init='estimated' needs optimizer='scipy' or 'native'. With "
            "optimizer='grid', use init='heuristic' or init='textbook'."
        )
    is_demand = form.trend >= CROSTON
    lengths = lengths if form.season else ()
    if is_demand and init == "auto":
        init = "textbook"
    if init == "textbook" and not Seasons(lengths or ()).is_simple:
        raise ValueError(
            "init='textbook' is for one season of whole length. Use init='heuristic'."
        )
    if is_demand and options["loss"] == "mape":
        raise ValueError(
            "loss='mape' divides by y, and demand has zeros. Use loss='mse'."
        )
    if "gamma" in options:
        options |= _gammas(options["gamma"], lengths)
    known = [name for name in CONSTANTS if name in options]
    limits = _limits(options["bounds"], known)
    listed, step = _grid_option(options["grid"], known)

    for name in _GAMMA_NAMES[1:]:  # what is said of gamma holds for every season
        limits |= (
            {name: limits["gamma"]} if "gamma" in limits and name not in limits else {}
        )
        listed |= (
            {name: listed["gamma"]} if "gamma" in listed and name not in listed else {}
        )

    bounds, axes = [], []
    for name, exists in zip(
        CONSTANTS, form.has_constant(len(lengths or ())), strict=True
    ):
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
            interval = float(axis.min()), float(axis.max())
        else:
            interval = limits.get(name, _DEFAULT_BOUNDS[name])
        bounds.append(interval)
        axes.append(axis)
    _check_grid_size([len(axis) for axis in axes if axis is not None])
    grid: Axes | None = None
    if on_grid:
        grid = tuple(None if axis is None else tuple(axis.tolist()) for axis in axes)
    kind = CrostonSpec if is_demand else ETSSpec if form.errors else ClassicalSpec
    return kind(
        form=form,
        bounds=tuple(bounds),
        loss=choice("loss", options["loss"], LOSSES),
        start=_start(options, form, lengths, textbook=init == "textbook"),
        estimates_states=init == "estimated" or (init == "auto" and not on_grid),
        grid=grid,
        season_lengths=lengths,
        horizon=horizon_of(options["horizon"]),
        ends_with_scipy=optimizer == "scipy",
        ignores_grid=options["grid"] is not None and not on_grid,
    )


_cached_spec = lru_cache(maxsize=256, typed=True)(_checked_spec)


def _gammas(gamma: Any, lengths: SeasonLengths) -> dict[str, Any]:
    """Each season's own, shortest season first."""
    count = len(lengths or [1])
    given = (
        list(gamma)
        if isinstance(gamma, Iterable) and not isinstance(gamma, str)
        else [gamma] * count
    )
    if len(given) != count:
        raise ValueError(
            f"gamma has {len(given)} values for {count} season(s). Give one number for "
            "all, or one for each season_length."
        )
    return dict(
        zip(_GAMMA_NAMES, [given[k] for k in np.argsort(lengths or [1])], strict=False)
    )


def _indices(given: Any, lengths: SeasonLengths) -> tuple[float, ...]:
    """All seasons' start indices, end to end, shortest season first."""
    if not lengths or Seasons(lengths).is_simple:
        return numbers("initial_seasonal", given)
    parts = [numbers("Each season of initial_seasonal", part) for part in given]
    if list(map(len, parts)) != list(lengths):
        raise ValueError(
            f"initial_seasonal must hold a list of indices for each of the whole lengths "
            f"{list(lengths)}. A season that is not whole takes no start indices."
        )
    return sum(sorted(parts, key=len), ())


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
    pairs = _by_constant("bounds", bounds, known, "{'alpha': (0, 0.5)}")
    for name, pair in pairs.items():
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
) -> Floats:
    low, high = limits or (0, 1)
    if values is None:
        if low == high:
            return np.array([low])
        if name == "phi":
            return np.linspace(low, high, 5) if limits else np.array(_PHI_GRID)
        if (high - low) / step > MAX_AXIS_POINTS:
            raise ValueError(
                f"A grid step of {step:g} gives {name} {(high - low) / step:,.0f} "
                f"points, and the limit is {MAX_AXIS_POINTS:,}. Coarsen it with a larger "
                "step, such as grid=0.01, narrow it with bounds, or use optimizer='scipy'."
            )
        first = max(np.floor(low / step), 1)
        points = (np.arange(first, np.floor(high / step) + 2) * step).round(12)
        points = points[points < 1]
    else:
        points = np.array(values)
    axis = points[(low <= points) & (points <= high)]
    if not len(axis):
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


def _start(
    options: Mapping[str, Any], form: Form, lengths: SeasonLengths, textbook: bool
) -> Start:
    level = _state(
        "initial_level",
        options["initial_level"],
        ("first", "mean", "last"),
        form.multiplicative or form.trend >= CROSTON,
    )
    trend = _state(
        "initial_trend",
        options.get("initial_trend"),
        ("slope",),
        form.trend == MULTIPLICATIVE,
    )
    seasonal = options.get("initial_seasonal")
    window = options["init_window"]
    if seasonal is not None:
        seasonal = _indices(seasonal, lengths)
        for index in seasonal:
            _state("initial_seasonal", index, (), form.season == MULTIPLICATIVE)
    if window is not None:
        from_slope = trend == "slope" or (
            textbook
            and trend is None
            and form.has_constant()[1]
            and form.trend < CROSTON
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
