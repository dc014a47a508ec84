"""The scoreboard's simulated tasks: shapes, dirty histories, counts and off-seasons."""

from common import load_m3  # isort: skip

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from plain_shapes import SHAPES, STEPS
from tasks import Task, Window, long_frame, m3_window

Damage = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def scaled(
    y: np.ndarray, rng: np.random.Generator, factor: float, length: int
) -> np.ndarray:
    """A run within the last 24 values. A longer one is followed by at least one other."""
    start = len(y) - length - rng.integers(length > 1, 25 - length)
    return y * np.where((np.arange(len(y)) - start) // length == 0, factor, 1)


DAMAGES: dict[str, Damage] = {
    "none": lambda y, rng: y,
    "spike_5": partial(scaled, factor=5, length=1),
    "spike_100": partial(scaled, factor=100, length=1),
    "drop": partial(scaled, factor=0.01, length=1),
    "leading_zeros": lambda y, rng: np.r_[np.zeros(rng.integers(6, 37)), y],
    "dip": partial(scaled, factor=0.4, length=5),
    "stock_out": partial(scaled, factor=0, length=3),
}


def dirty(damage: Damage, every: int, n_updates: int = 0) -> list[Window]:
    """Monthly series of M3. The undamaged history scales the errors."""
    rng = np.random.default_rng(0)
    m3 = dict(enumerate(load_m3(4 * every, "monthly")))
    train = long_frame({i: damage(s.train, rng) for i, s in m3.items()})
    return [m3_window(m3)._replace(train=train, n_updates=n_updates)]


class Counts(NamedTuple):
    freq: str
    length: int
    h: int
    season: int
    growth: float = 0  # of the rate's logarithm over the history, up or down
    shift: float = 0  # of the season over the history, in cycles
    giant: bool = False  # one order of 60 in each history


COUNTS = {
    "monthly": Counts("MS", 60, 12, 12),
    "daily": Counts("D", 400, 28, 7),
    "giant": Counts("D", 400, 28, 7, giant=True),
    "hourly_short": Counts("h", 504, 48, 24),
    "hourly": Counts("h", 1680, 168, 24),
    "moving_peak": Counts("h", 1680, 168, 24, shift=0.4),
    "sevenfold": Counts("h", 1680, 168, 24, growth=2),
}


def rates(about: Counts, n: int, rng: np.random.Generator) -> np.ndarray:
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


def counts(about: Counts, every: int) -> list[Window]:
    """Negative binomial, bursty or near Poisson, with means of 0.3 and of 3."""
    rng = np.random.default_rng(0)
    n = (200 if about.freq == "h" else 800) // every
    means = np.resize([0.3, 3], (n, 1)) * rates(about, n, rng)
    shape = rng.choice([2, 50], (n, 1))
    y = rng.negative_binomial(shape, shape / (shape + means))
    if about.giant:
        y[np.arange(n), rng.integers(about.length, size=n)] = 60
    times = pd.date_range("2018", periods=y.shape[1], freq=about.freq)
    return [_cut([pd.Series(row, times) for row in y], about.h, 1, about.season)]


OFF_SEASONS = "steady", "growing", "moving", "open_or_shut", "turns_busy"
_YEARS = {"D": 364, "W": 52}  # in whole weeks


def seasonal_sales(kind: str, freq: str, rng: np.random.Generator) -> pd.Series:
    """From 2.3 to 5 years of history, and half a year more."""
    year = _YEARS[freq]
    n = int(year * rng.uniform(2.8, 5.5))
    dates = pd.date_range("2015-01-05", periods=n, freq=freq)
    years = (dates - dates[0]).days.to_numpy() / 365.25
    phase = years + rng.random()
    if kind == "moving":
        phase += rng.normal(0, 2 / 52, 9)[(phase + 0.25).astype(int)]
    wave = np.sin(2 * np.pi * phase)
    rate = np.maximum(wave, 0) ** rng.choice([1, 2, 4])
    rate += rng.choice([0, 0.005, 0.03, 0.1, 0.25])
    if kind == "growing":
        rate *= rng.choice([0.75, 1.3, 1.6]) ** years
    if kind == "open_or_shut":
        rate = 1.0 * (wave > rng.uniform(-0.7, 0.7))
    if kind == "turns_busy":
        since = n - int(year * rng.uniform(0.52, 0.8))
        rate[since:] = np.maximum(rate[since:], rng.uniform(0.3, 0.8))
    rate *= 1 + 0.2 * np.sin(2 * np.pi * dates.day_of_week.to_numpy() / 7)
    rate *= rng.choice([5, 30, 200, 2000]) * rng.lognormal(0, 0.08, n)
    return pd.Series(rng.poisson(rate), dates)


def off_season(kind: str, every: int) -> list[Window]:
    """Daily and weekly items that sell in part of the year, half a year ahead."""
    rng = np.random.default_rng(2)
    return [
        _cut(
            [seasonal_sales(kind, freq, rng) for _ in range(100 // every)],
            year // 2,
            year,
            year,
            first_id=1000 * k,
        )
        for k, (freq, year) in enumerate(_YEARS.items())
    ]


def shapes(step: str, every: int) -> list[Window]:
    """One draw of each plain shape, at its longer horizon."""
    rng = np.random.default_rng(3)
    season, _, (_, h) = STEPS[step]
    chosen = [shape for shape in SHAPES if shape.step == step][::every]
    values = [np.concatenate(shape.draw(rng)) for shape in chosen]
    series = [
        pd.Series(y, pd.date_range("2016", periods=len(y), freq=step)) for y in values
    ]
    return [_cut(series, h, round(season), round(season))]


def _cut(
    series: list[pd.Series], h: int, lag: int, season: int, first_id: int = 0
) -> Window:
    frame = pd.concat(dict(enumerate(series, first_id)), names=["unique_id", "ds"])
    frame = frame.astype(float).rename("y").reset_index()
    is_test = frame.groupby("unique_id").cumcount(ascending=False) < h
    train = frame[~is_test]
    return Window(train, frame[is_test], train, lag, season, {})


def simulated_tasks(every: int) -> dict[str, Task]:
    return (
        {f"shapes_{step}": Task(partial(shapes, step, every)) for step in STEPS}
        | {
            f"dirty_{k}": Task(partial(dirty, kind, every))
            for k, kind in DAMAGES.items()
        }
        | {"dirty_updates": Task(partial(dirty, DAMAGES["spike_5"], every, 12))}
        | {
            f"counts_{k}": Task(partial(counts, kind, every), "rmsse")
            for k, kind in COUNTS.items()
        }
        | {f"off_season_{k}": Task(partial(off_season, k, every)) for k in OFF_SEASONS}
    )
