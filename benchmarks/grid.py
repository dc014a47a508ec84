"""The full 99 x 99 x 99 Holt-Winters grid on the airline series, beside a NumPy loop."""

from common import print_table, timed_in_turn  # isort: skip

import numpy as np

from skexpsmooth import HoltWinters, show_versions
from skexpsmooth.datasets import load_airline

AXIS = np.arange(1, 100) / 100


def numpy_grid(y: np.ndarray, multiplicative: bool) -> np.ndarray:
    """Every SSE from a textbook start, 9,801 candidates at a time."""
    put_in = np.multiply if multiplicative else np.add
    take_out = np.divide if multiplicative else np.subtract
    beta, gamma = (a.ravel() for a in np.meshgrid(AXIS, AXIS, indexing="ij"))
    keep_trend, keep_index = 1 - beta, 1 - gamma
    sse = np.zeros((len(AXIS), len(beta)))
    for alpha, total in zip(AXIS, sse, strict=True):
        level = y[:12].mean()
        trend = (y[12:24].sum() - y[:12].sum()) / 144
        indices = list(take_out(y[:12], level))
        for t in range(12, len(y)):
            index = indices[t % 12]
            projected = level + trend
            total += (y[t] - put_in(projected, index)) ** 2
            previous = level
            level = alpha * take_out(y[t], index) + (1 - alpha) * projected
            trend = beta * (level - previous) + keep_trend * trend
            indices[t % 12] = gamma * take_out(y[t], level) + keep_index * index
    return sse.ravel()


def compare(seasonal: str) -> list[str]:
    X, y = load_airline()
    model = HoltWinters(
        seasonal=seasonal, optimizer="grid", init="textbook", loss="sse"
    )
    works = [
        lambda: model.fit(X, y),
        lambda: numpy_grid(y, seasonal == "multiplicative"),
    ]
    ours, theirs = timed_in_turn(works, rounds=10)
    sse = works[1]()
    assert sse.argmin() == model.grid_results_["loss"].argmin()
    assert np.isclose(sse.min(), model.sse_, rtol=1e-10)
    return [
        seasonal,
        f"{ours * 1e3:.0f}",
        f"{theirs * 1e3:.0f}",
        f"{theirs / ours:.1f}x",
    ]


if __name__ == "__main__":
    show_versions()
    print_table(
        "970,299 candidates, one thread",
        ["season", "whole fit, ms", "NumPy loop, ms", "ratio"],
        map(compare, ["additive", "multiplicative"]),
    )
