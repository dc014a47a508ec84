"""Which optional terms a regression keeps. Each group of them starts as absent.

A group's Bayes factor comes from the one fit that has them all, by the ratio of Savage and
Dickey. The weakest goes first, and the others are then judged without it.
"""

import numpy as np

from .._base.arrays import Bools, Floats, Ints


def supported(
    coef: Floats,
    covariance: Floats,
    variances: Floats,
    groups: list[Ints],
    bars: Floats,
) -> Bools:
    """Whether each group's log Bayes factor clears its bar. The priors have the mean 0."""
    sizes = np.sqrt(variances)
    mean, covariance = coef / sizes, covariance / sizes / sizes[:, None]
    covariance = covariance + 1e-12 * np.eye(len(mean))
    kept = np.ones(len(groups), dtype=bool)
    # Groups are padded to one size with a coefficient that the data say nothing of.
    places = np.full((len(groups), max(map(len, groups))), len(mean))
    for row, group in zip(places, groups, strict=True):
        row[: len(group)] = group
    is_padding = places == len(mean)
    mean, covariance = np.append(mean, 0), np.pad(covariance, (0, 1))
    padding = is_padding[..., None] * np.eye(places.shape[1])
    while len(left := np.flatnonzero(kept)):
        own = places[left]
        blocks = covariance[own[..., None], own[:, None]] + padding[left]
        solved = np.linalg.solve(blocks, mean[own][..., None])[..., 0]
        factors = ((mean[own] * solved).sum(axis=1) + np.linalg.slogdet(blocks)[1]) / 2
        weakest = (factors - bars[left]).argmin()
        if factors[weakest] >= bars[left[weakest]]:
            break
        kept[left[weakest]] = False
        across = covariance[:, own[weakest]]
        mean = mean - across @ solved[weakest]
        covariance = covariance - across @ np.linalg.solve(blocks[weakest], across.T)
    return kept
