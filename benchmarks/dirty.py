"""M3's monthly series, damaged as real histories are, beside statsforecast's AutoETS."""

from common import Series, load_m3, print_table, quick_mode  # isort: skip

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import peers
from m3 import errors, race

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


def scores(call: peers.Call, m3: list[Series], damage: Damage) -> np.ndarray:
    """MASE and MSIS, scaled by the undamaged history."""
    rng = np.random.default_rng(0)
    results = (call(s._replace(train=damage(s.train, rng))) for s in m3)
    return np.mean(list(map(errors, m3, results)), axis=0)[1:3]


def rows(calls: list[peers.Call], m3: list[Series]) -> Iterator[list[str]]:
    clean = None
    for name, damage in DAMAGES.items():
        found = np.array([scores(call, m3, damage) for call in calls])
        clean = found if clean is None else clean
        changes = found / clean - 1
        yield [
            name,
            *(
                f"{a:.3f} ({c:+.1%}), {b:.2f} ({d:+.0%})"
                for (a, b), (c, d) in zip(found, changes, strict=True)
            ),
        ]


if __name__ == "__main__":
    warnings.showwarning = lambda *_: None
    m3 = load_m3(every=16 if quick_mode(__doc__) else 4, group="monthly")
    own = {
        "AutoES()": peers.ours("AutoES", True),
        "robust=False": peers.ours("AutoES", True, robust=False),
    }
    peer = peers.statsforecast("AutoETS", True)
    calls = own | ({"AutoETS": peer} if peer else {})
    print_table(
        f"MASE, MSIS on {len(m3)} series",
        ["damage", *calls],
        rows(list(calls.values()), m3),
    )
    whole = load_m3()
    print_table(
        "All of M3, undamaged",
        ["model", "MASE", "ms a series"],
        (
            [
                name,
                f"{np.mean(list(map(errors, whole, results)), axis=0)[1]:.4f}",
                f"{ms:.3f}",
            ]
            for name, (ms, results) in race(own, whole).items()
        ),
    )
