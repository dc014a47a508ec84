"""The shape of a distribution that is not quite Student's t.

A shape holds its standardised quantiles at `LEVELS`, along the last axis. Between those, it
is linear in the quantile of Student's t.
"""

import numpy as np
from scipy import special

from .._base.arrays import Floats

FREEDOM = 8
_TAILS = np.array([0.001, 0.005, 0.025, 0.05, 0.1, 0.25])
LEVELS = np.r_[_TAILS, 0.5, 1 - _TAILS[::-1]]
MIDDLE = len(_TAILS)
STUDENT = np.where(
    LEVELS == 0.5, 0, special.stdtrit(FREEDOM, LEVELS)
)  # the plain shape

_INNER = 2, -3  # the places of the central 95% interval
_ALTERNATIVE_SCALE = 2  # as less is known of another level
_NORMAL_GRID = np.linspace(-5, 5, 201)
# Levels and weights that integrate over a distribution, with enough of them in its tails.
GRID = special.ndtr(_NORMAL_GRID)
GRID_WEIGHTS = special.softmax(-(_NORMAL_GRID**2) / 2)
GRID_SCORES = special.stdtrit(FREEDOM, GRID)


def shaped(shapes: Floats, scores: Floats) -> Floats:
    """These values of Student's t as each shape has them; a row for each shape."""
    inside = scores.clip(STUDENT[0], STUDENT[-1])
    below = np.minimum(STUDENT.searchsorted(inside, "right"), len(STUDENT) - 1) - 1
    slopes, rows = np.diff(shapes) / np.diff(STUDENT), np.arange(len(shapes))[:, None]
    rise = slopes[rows, below] * (inside - STUDENT[below])
    return shapes[rows, below] + rise + (scores - inside)


def diluted(shapes: Floats, shares: Floats) -> Floats:
    """For errors that owe only a share of their variance to those of this shape."""
    shares, median = shares[..., None], shapes[..., MIDDLE, None]
    squares = shares * (shapes - median) ** 2 + (1 - shares) * STUDENT**2
    return np.sqrt(shares) * median + np.sign(STUDENT) * np.sqrt(squares)


def widths(shapes: Floats) -> Floats:
    """Of the central 95% interval, over that of Student's t."""
    low, high = _INNER
    return (shapes[..., high] - shapes[..., low]) / (STUDENT[high] - STUDENT[low])


def with_alternative(shapes: Floats, chances: Floats, distances: Floats) -> Floats:
    """Reach out to another centre that has this chance, on its side alone."""
    tails = np.minimum(LEVELS, 1 - LEVELS) / (chances[..., None] + 1e-300)
    around = -_ALTERNATIVE_SCALE * special.stdtrit(FREEDOM, np.minimum(tails, 0.999))
    side = np.sign(STUDENT)
    far = side * distances[..., None]
    reach = side * np.maximum(side * shapes, far + around)
    return np.where((tails < 1) & (far > 0), reach, shapes)


def ordered(shapes: Floats) -> Floats:
    """With no quantile nearer to the median than one before it."""
    lower = np.minimum.accumulate(shapes[..., MIDDLE::-1], axis=-1)[..., :0:-1]
    upper = np.maximum.accumulate(shapes[..., MIDDLE:], axis=-1)
    return np.concatenate([lower, upper], axis=-1)
