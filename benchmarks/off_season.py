"""AutoES() on simulated items that sell in part of the year, beside last year's sales."""

from common import print_table, quick_mode  # isort: skip

from collections.abc import Iterator

import numpy as np
import pandas as pd

from skexpsmooth import AutoES

YEARS = {"D": 364, "W": 52}  # in whole weeks
KINDS = (
    "the same each year",
    "growing or shrinking",
    "its dates move",
    "open or shut",
    "the off-season turns busy",
)


def sales(kind: str, freq: str, rng: np.random.Generator) -> pd.Series:
    """From 2.3 to 5 years of history, and half a year more."""
    year = YEARS[freq]
    n = int(year * rng.uniform(2.8, 5.5))
    dates = pd.date_range("2015-01-05", periods=n, freq=freq)
    years = (dates - dates[0]).days.to_numpy() / 365.25
    phase = years + rng.random()
    if kind == "its dates move":
        phase += rng.normal(0, 2 / 52, 9)[(phase + 0.25).astype(int)]
    wave = np.sin(2 * np.pi * phase)
    rate = np.maximum(wave, 0) ** rng.choice([1, 2, 4])
    rate += rng.choice([0, 0.005, 0.03, 0.1, 0.25])
    if kind == "growing or shrinking":
        rate *= rng.choice([0.75, 1.3, 1.6]) ** years
    if kind == "open or shut":
        rate = 1.0 * (wave > rng.uniform(-0.7, 0.7))
    if kind == "the off-season turns busy":
        since = n - int(year * rng.uniform(0.52, 0.8))
        rate[since:] = np.maximum(rate[since:], rng.uniform(0.3, 0.8))
    rate *= 1 + 0.2 * np.sin(2 * np.pi * dates.day_of_week.to_numpy() / 7)
    rate *= rng.choice([5, 30, 200, 2000]) * rng.lognormal(0, 0.08, n)
    return pd.Series(rng.poisson(rate), dates)


def scores(y: pd.Series, year: int) -> list[float]:
    past, future = y.iloc[: -year // 2], y.iloc[-year // 2 :]
    model, X = AutoES().fit(past), pd.DataFrame(index=future.index)
    forecast, (low, high) = model.predict(X), model.predict_interval(X, 0.95).T
    last_year = past.to_numpy()[-year:]
    return [
        abs(forecast - future).mean() / last_year.mean(),
        abs(last_year[: len(future)] - future).mean() / last_year.mean(),
        future.between(low, high).mean(),
        forecast.max() / y.max(),
    ]


def rows(count: int) -> Iterator[list[str]]:
    rng = np.random.default_rng(2)
    for kind in KINDS:
        daily, weekly = (
            np.array([scores(sales(kind, freq, rng), year) for _ in range(count)])
            for freq, year in YEARS.items()
        )
        means = zip(daily.mean(axis=0), weekly.mean(axis=0), strict=True)
        ours, naive, coverage, _ = means
        yield [
            kind,
            "{:.2f}, {:.2f}".format(*ours),
            "{:.2f}, {:.2f}".format(*naive),
            "{:.0%}, {:.0%}".format(*coverage),
            f"{max(daily[:, 3].max(), weekly[:, 3].max()):.1f}x",
        ]


if __name__ == "__main__":
    print_table(
        "MAE over last year's mean, half a year ahead: daily, then weekly",
        ["season", "AutoES()", "last year again", "coverage", "worst peak"],
        rows(40 if quick_mode(__doc__) else 200),
    )
