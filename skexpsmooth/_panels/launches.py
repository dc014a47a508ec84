"""What an id with no history gets: the mean of the known series, or of its group's."""

import numpy as np
from scipy import special

from .._base.arrays import Floats, Ints
from .._base.warn import warn
from .._engine.fitted_batch import STD, Statistics
from .._engine.state import BatchedState
from .._frames.columns import Table
from .._frames.ids import read_ids
from .._series.batch import members_of

_LEAST_FREEDOM = 3  # two or three items would otherwise give limits without end


def groups_of_rows(
    fitted: BatchedState, table: Table, rows: Ints
) -> list[tuple[Ints, Ints]]:
    """The fitted series of each group, with those of these rows that belong to it."""
    everyone, columns = np.flatnonzero(fitted.has_fit), fitted.index.schema.pool
    if not (fitted.pools and columns):
        return [(everyone, rows)]
    codes, labels = read_ids(table.take(rows), columns, True, rows, "group")
    members: dict[tuple, list[int]] = {}
    for series in everyone.tolist():
        members.setdefault(fitted.pools.labels[series], []).append(series)
    for label in [label for label in labels.tolist() if label not in members][:1]:
        warn(
            f"No fitted series is in the group {label}, so its new ids get the mean of all "
            "series. Check the columns of pool in their rows."
        )
    return [
        (np.asarray(members.get(labels[code], everyone)), rows[items])
        for code, items in members_of(codes)
    ]


def means_by_case(answers: Floats, case: Ints) -> Floats:
    """In each row, the mean of each case's answers that are not NaN."""
    known = ~np.isnan(answers)
    sums = np.array([np.bincount(case, row) for row in np.where(known, answers, 0)])
    counts = np.array([np.bincount(case, row) for row in known])
    return sums / np.where(counts, counts, np.nan)


def as_one_more(answers: Floats, case: Ints, levels: Statistics) -> Floats:
    """As `means_by_case`, with the spread between the series in the statistics."""
    means, counts = means_by_case(answers, case), np.bincount(case)
    if not levels:
        return means
    forecasts = answers[:1]
    # Sizes differ in proportion, so they are compared by their logarithms if they can be.
    in_logs = (forecasts.min() > 0) & (answers.min() >= 0) & (levels != (STD,))
    with np.errstate(divide="ignore"):
        centres, around = (
            map(np.log, (forecasts, means)) if in_logs else (forecasts, means)
        )
    centre = means_by_case(centres, case)
    between = means_by_case((centres - centre[:, case]) ** 2, case)
    between *= (counts + 1) / np.maximum(counts - 1, 1)
    if levels == (STD,):
        return np.vstack(
            [means[0], np.sqrt(means_by_case(answers[1:] ** 2, case) + between)]
        )
    scores = special.stdtrit(
        np.maximum(counts - 1, _LEAST_FREEDOM), np.c_[list(levels)]
    )
    within = np.maximum(around[1:] - around[:1], -1e3)
    added = np.sign(scores) * (np.sqrt(within**2 + scores**2 * between) - abs(within))
    quantiles = centre + within + added
    quantiles = np.exp(quantiles) if in_logs else quantiles
    return np.vstack(
        [means[0], np.maximum(quantiles, 0 if answers.min() >= 0 else -np.inf)]
    )
