"""Time and memory of one fit and forecast, as the series and its season grow."""

from common import peak_bytes, print_table, quick_mode, timed  # isort: skip

import multiprocessing

import numpy as np

import skexpsmooth


def row(name: str, n: int, period: int | list[int]) -> list[str]:
    """Run in a process of its own, so that the peak is this run's."""
    rng = np.random.default_rng(0)
    t = np.arange(n)
    X = (np.datetime64("2000-01-01T00:00") + t)[:, None]
    y = 1000 + 0.1 * rng.normal(size=n).cumsum() + rng.normal(size=n)
    y += 10 * np.sin(2 * np.pi * t[:, None] / period).sum(axis=1)
    model = getattr(skexpsmooth, name)(season_length=period)
    before = peak_bytes()
    seconds, _ = timed(lambda: model.fit(X, y).forecast(1000))
    added = peak_bytes() - before
    cells = f"{seconds:.2f}", f"{1e6 * seconds / n:.2f}", f"{added / 1e6:.0f}"
    return [name, str(period), f"{n:,}", *cells]


if __name__ == "__main__":
    sizes = (25_000, 100_000) if quick_mode(__doc__) else (100_000, 1_000_000)
    cases = [
        (name, n, period)
        for name in ("HoltWinters", "AutoES")
        for period in (12, 336, [24, 168], [1440, 10_080])
        for n in sizes
    ]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        print_table(
            "Minutes, one thread",
            ["model", "season", "points", "seconds", "µs a point", "added peak, MB"],
            (pool.apply(row, case) for case in cases),
        )
