"""Ways in which real histories are damaged."""

from collections.abc import Callable
from functools import partial

import numpy as np

Damage = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def scaled(
    y: np.ndarray, rng: np.random.Generator, factor: float, length: int
) -> np.ndarray:
    """A run within the last 24 values. A longer one is followed by at least one other."""
    start = len(y) - length - rng.integers(length > 1, 25 - length)
    return y * np.where((np.arange(len(y)) - start) // length == 0, factor, 1)


DAMAGES: dict[str, Damage] = {
    "none": lambda y, rng: y,
    "a spike, x5": partial(scaled, factor=5, length=1),
    "a spike, x100": partial(scaled, factor=100, length=1),
    "a drop, /100": partial(scaled, factor=0.01, length=1),
    "leading zeros": lambda y, rng: np.r_[np.zeros(rng.integers(6, 37)), y],
    "a five-month dip to 40%": partial(scaled, factor=0.4, length=5),
    "a three-month stock-out": partial(scaled, factor=0, length=3),
}
