"""The heuristics of `AutoES`, each with a switch, so that its worth can be measured.

Code asks ``if Rule.LAUNCH:``. A rule's numbers stand, named, beside that code.
``benchmarks/scoreboard.py ablate`` switches each one off in turn.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum
from functools import lru_cache
from typing import Any, TypeVar

T = TypeVar("T")

_OFF: set[str] = set()
_CACHES: list[Any] = []


class Rule(Enum):
    """Its value says what it does."""

    def __bool__(self) -> bool:
        return self._name_ not in _OFF

    # Giants
    SEASONAL_PEAKS = (
        "In a short history, keep a peak that recurs, or a moderate one seen only once."
    )
    GIANT_ORDER = "Set aside a sale that dwarfs every other."
    GIANT_RETURNS = "Set aside returns that dwarf the sales."
    # Zeros
    LAUNCH = "Set aside zeros before the first sale."
    STOCK_OUTS = "Set aside unlikely runs of zeros."
    END_OF_SALES = "Forecast zero after a long, unlikely run of zeros."
    CLOSED_SEASONS = "Forecast zero at times that never sold."
    BEGINS_CLOSED = "A history may begin in its closed season."
    OFF_SEASONS = "Expect zeros in weeks that were idle in most years."
    # Seasons
    TAMED_DETECTION = "Detect a season without the wild values."
    SECOND_SEASON = "Without dates, detect a second season."
    EARLY_WEEK = "Try a week of hours as soon as it has begun to repeat."
    CYCLES_WITH_DATES = "With dates, also detect cycles that the calendar lacks."
    SMOOTH_SEASON = "Take out a year of weeks or days as a sum of waves."
    ONE_OFF_SURGES = "Keep a surge that one year of three or more had out of the waves."
    DRIFTING_YEAR = "Add how the last year and a half differs from all years."
    LOG_WAVES = "Let the waves multiply the level."
    WAVES_AFTER_LAUNCH = "Read the waves from the first sale on."
    DEEP_TROUGHS = "Add a constant before dividing by a year with a deep trough."
    CONSTANT_BY_WEEKDAY = "Give that constant the pattern of the week."
    SEASON_SIZE_ERROR = "Widen the limits by a share of what it contributes."
    # Effects
    ROBUST_EFFECTS = "Give outliers little weight in the effects."
    LEARNED_PRIORS = "Learn how large each kind of effect is."
    COUNT_REGRESSION = "Estimate the effects on small counts for their mean."
    CLOSING_FLAGS = "Forecast zero under a flag that never sold."
    CALENDAR_TERMS = "Look for days of the month, dates and weekdays that stand out."
    # Members
    DEMAND_MEMBERS = "Forecast the mean of lumpy demand with untuned members."
    NOISE_IS_DEMAND = "Count noise as large as the mean as lumpy demand."
    FADING_SEASON = "Let their season fade as sales do."
    BURSTS = "Let some of those members take a rise as passing."
    DRIFTING_PATTERN = "Let some of them change their season quickly."
    LATEST_ERRORS = "Choose their memory mostly by the latest errors."
    PATTERN_EVIDENCE = "Choose their season by the last cycles."
    EVENNESS = "Let a few giant sales move no seasonal index."
    # Pooling
    POOLED_SEASONS = "In a pool, start from the group's seasons."
    OWN_DEEP_SEASON = "Leave a deep season to a series that has seen it."
    POOLED_EFFECTS = "In a pool, start from the group's effects."
    POOLED_MEMORY = "In a pool, blend short series with a level of the group's memory."
    # Limits
    WAVE_ERRORS = (
        "Add the uncertainty of the waves, and of a part of the year never seen."
    )
    WINSORISED_ERRORS = "Cap the rarest errors in a count's variance."
    MOST_DISPERSION = "Cap that variance at a multiple of the typical sale."
    QUADRATIC_VARIANCE = "Let a count's variance grow with the forecast's square."
    COUNT_LIMITS = "Give small and lumpy counts a count distribution."
    RARE_RETURNS = "Keep that distribution despite a few returns."
    LEAST_MEAN = "Keep a small chance of a sale after many zeros."
    DWARFED_FORECAST = "Use Student's t where errors dwarf a falling forecast."


def cached_by_rules(function: Callable[..., T]) -> Callable[..., T]:
    """As `lru_cache`, for results that depend on which rules are on."""
    _CACHES.append(cached := lru_cache(maxsize=4096)(function))
    return cached


@contextmanager
def switched_off(*names: str) -> Iterator[None]:
    """In every thread of this process."""
    if unknown := set(names) - set(Rule.__members__):
        raise ValueError(
            f"{unknown} are no rules. Choose from {list(Rule.__members__)}."
        )
    before = set(_OFF)
    _set_off(before | set(names))
    try:
        yield
    finally:
        _set_off(before)


def _set_off(names: set[str]) -> None:
    _OFF.clear()
    _OFF.update(names)
    for cache in _CACHES:
        cache.cache_clear()
