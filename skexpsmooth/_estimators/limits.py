"""The quantiles that a user asks for, and the names of their columns."""

from numbers import Real
from typing import Any

from .base import interval_levels
from .options import numbers, quantile_levels


def interval_columns(coverage: Any) -> dict[str, float]:
    """The quantile that each column of limits holds."""
    if coverage is None:
        return {}
    if isinstance(coverage, Real):
        return dict(zip(("lower", "upper"), interval_levels(coverage), strict=True))
    return {
        f"{side}_{100 * share:.10g}": level
        for share in numbers("coverage", coverage)
        for side, level in zip(("lower", "upper"), interval_levels(share), strict=True)
    }


def quantile_columns(quantiles: Any) -> dict[str, float]:
    return {f"q_{100 * level:.10g}": level for level in quantile_levels(quantiles)}


def limit_columns(coverage: Any, quantiles: Any) -> dict[str, float]:
    """Those of the intervals, then those of the quantiles."""
    more = {} if quantiles is None else quantile_columns(quantiles)
    return interval_columns(coverage) | more
