"""AutoES() on simulated catalogues of counts, whose true rates are known."""

from common import print_table, quick_mode  # isort: skip

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from skexpsmooth import AutoES, PanelForecaster


class Catalogue(NamedTuple):
    freq: str
    length: int
    h: int
    season: int
    growth: float = 0  # of the rate's logarithm over the history, up or down
    shift: float = 0  # of the season over the history, in cycles
    giant: bool = False  # one order of 60 in each history


CATALOGUES = {
    "monthly, 5 years": Catalogue("MS", 60, 12, 12),
    "daily, 400 days": Catalogue("D", 400, 28, 7),
    "daily, with a giant order": Catalogue("D", 400, 28, 7, giant=True),
    "hourly, 3 weeks": Catalogue("h", 504, 48, 24),
    "hourly, 10 weeks": Catalogue("h", 1680, 168, 24),
    "hourly, the peak moves 10 hours": Catalogue("h", 1680, 168, 24, shift=0.4),
    "hourly, a sevenfold rise or fall": Catalogue("h", 1680, 168, 24, growth=2),
}


def rates(about: Catalogue, n: int, rng: np.random.Generator) -> np.ndarray:
    """Around 1. Half of the series wander, and hourly ones may differ at weekends."""
    t = np.arange(about.length + about.h)
    elapsed = t / about.length
    phase = t / about.season + rng.random((n, 1)) + about.shift * elapsed
    pattern = np.exp(rng.uniform(0.4, 1.3, (n, 1)) * np.sin(2 * np.pi * phase))
    if about.freq == "h":
        pattern *= np.where(t % 168 < 120, 1, rng.choice([0.3, 1, 1.8], (n, 1)))
    walk = rng.normal(0, 0.35 / about.length**0.5, pattern.shape).cumsum(axis=1)
    trend = rng.choice([-1, 1], (n, 1)) * about.growth * (elapsed - 0.5)
    level = np.exp(walk * rng.integers(2, size=(n, 1)) + trend)
    return level * pattern / pattern.mean(axis=1, keepdims=True)


def scores(about: Catalogue, mean: float, n: int) -> list[str]:
    rng = np.random.default_rng(0)
    past, future = np.hsplit(mean * rates(about, n, rng), [about.length])
    shape = rng.choice(
        [2, 50], (n, 1)
    )  # of a negative binomial: bursty, or near Poisson
    y = rng.negative_binomial(shape, shape / (shape + past))
    if about.giant:
        y[np.arange(n), rng.integers(about.length, size=n)] = 60
    times = pd.date_range("2018", periods=about.length, freq=about.freq)
    panel = PanelForecaster(AutoES()).fit(pd.DataFrame(y.T, times))
    table = panel.forecast(about.h, coverage=0.95)
    ours, upper = (table[c].to_numpy().reshape(n, -1) for c in ("forecast", "upper"))

    m = about.season
    by_season = np.transpose([y[:, k::m].mean(axis=1) for k in range(m)])
    seasonal_mean = by_season[:, (about.length + np.arange(about.h)) % m]
    truth = stats.nbinom(shape, shape / (shape + future))

    def rmse(forecast: np.ndarray) -> float:
        return np.sqrt((truth.var() + (forecast - future) ** 2).mean(axis=1)).mean()

    forecasts = ours, y.mean(axis=1, keepdims=True), seasonal_mean
    return [
        *(f"{rmse(forecast) / rmse(future) - 1:.1%}" for forecast in forecasts),
        f"{ours.sum() / future.sum():.2f}",
        f"{truth.cdf(upper).mean():.1%}",
    ]


def rows(n: int) -> Iterator[list[str]]:
    for name, about in CATALOGUES.items():
        for mean in (0.3, 3):
            yield [name, str(mean), *scores(about, mean, n)]


if __name__ == "__main__":
    print_table(
        "Expected RMSE above that of the true rate; and the chance up to the 97.5% limit",
        ["catalogue", "mean", "AutoES()", "mean", "seasonal mean", "bias", "upper"],
        rows(40 if quick_mode(__doc__) else 400),
    )
