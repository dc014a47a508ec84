"""Answers that only a panel gives: named columns, seeded paths, and means of series."""

from numbers import Real
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints
from .._distributions.paths import Future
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


def seeded_paths(future: Future, n_paths: int, seed: int, ranks: Ints) -> Floats:
    """A row for each series. Each has its own seed, so batches play no part."""
    generators = (np.random.default_rng([seed, rank]) for rank in ranks)
    paths = [future.paths(i, n_paths, rng) for i, rng in enumerate(generators)]
    return np.reshape(paths, (len(ranks), -1))


def means_by_case(answers: Floats, case: Ints) -> Floats:
    """In each row, the mean of each case's answers that are not NaN."""
    known = ~np.isnan(answers)
    sums = np.array([np.bincount(case, row) for row in np.where(known, answers, 0)])
    counts = np.array([np.bincount(case, row) for row in known])
    return sums / np.where(counts, counts, np.nan)
