"""Plain shapes that anyone can read from a plot, and simple methods to beat on them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skexpsmooth import HoltWinters, SimpleES


class Step(NamedTuple):
    season: float
    cycles: tuple[float, float]  # a short history, and a long one
    horizons: tuple[int, int]


STEPS = {
    "QS": Step(4, (5, 15), (4, 12)),
    "MS": Step(12, (3, 10), (6, 24)),
    "W": Step(52.18, (2.2, 5), (8, 52)),
    "D": Step(7, (16, 110), (14, 91)),
    "h": Step(24, (14, 90), (24, 336)),
    "10min": Step(144, (10, 30), (36, 1008)),
}


def sigmoid(x):
    return 1 / (1 + np.exp(-x))


# `age` goes from 0 to 1 over the history, and `ago` counts cycles back from its end.
LEVELS = {
    "flat": lambda age, ago, rng: 1 + 0 * age,
    "rising": lambda age, ago, rng: 1 + rng.uniform(0.3, 0.9) * age,
    "falling": lambda age, ago, rng: 1 - rng.uniform(0.2, 0.4) * age,
    "compounding": lambda age, ago, rng: rng.uniform(2, 3) ** age,
    "levelled off": lambda age, ago, rng: (
        1 + sigmoid(rng.uniform(10, 18) * (age - 0.45))
    ),
    "turned": lambda age, ago, rng: 1 + 0.8 * (age - rng.uniform(0.55, 0.75)).clip(0),
    "wandering": lambda age, ago, rng: np.exp(
        rng.normal(0, 0.25 * age[1] ** 0.5, len(age)).cumsum()
    ),
    "stepped up": lambda age, ago, rng: np.where(ago < rng.uniform(0.6, 1), 1.6, 1),
    "stepped down": lambda age, ago, rng: np.where(ago < rng.uniform(1, 1.5), 0.4, 1),
    "decaying": lambda age, ago, rng: rng.uniform(0.05, 0.3) ** age,
    "past its peak": lambda age, ago, rng: (3 * age + 0.3) ** 2 * np.exp(2 - 6 * age),
    "settled after a launch": lambda age, ago, rng: 1 + 2 * np.exp(-8 * age),
    "slowing": lambda age, ago, rng: 2 - np.exp(-1.5 * age),
    "dipped": lambda age, ago, rng: np.where(
        abs(ago - rng.uniform(0.6, 2)) < 0.3, 0.5, 1
    ),
}
SWINGS = 0, 0.04, 0.35
NOISES = 0.01, 0.08


class Shape(NamedTuple):
    step: str
    cycles: float
    level: str
    swing: float
    noise: float

    def draw(self, rng):
        """The history with its dates, and the values over the longer horizon."""
        season, _, (_, h) = STEPS[self.step]
        n = int(season * (self.cycles + rng.random()))
        t = np.arange(n + h)
        waves = np.sin(np.outer(t, [2, 4]) * np.pi / season + rng.uniform(0, 7, 2))
        y = 1000 * LEVELS[self.level](t / n, (n - t) / season, rng)
        y *= (1 + self.swing * waves @ [1, 0.5]) * rng.lognormal(0, self.noise, n + h)
        dates = pd.date_range("2016-01-04", periods=n, freq=self.step)
        return pd.Series(y[:n], dates), y[n:]


SHAPES = [
    Shape(step, cycles, level, swing, noise)
    for step, about in STEPS.items()
    for cycles in about.cycles
    for level in LEVELS
    for swing in SWINGS
    for noise in NOISES
]


def simple_forecasts(history, season, h):
    """The last cycle again, that with a drift, a level, and Holt-Winters."""
    y, m = history.to_numpy(), round(season)
    again = np.resize(y[-m:], h)
    rise = (y[-m:].mean() - y[:m].mean()) * m / (len(y) - m)
    seasonal = HoltWinters(
        season_length=m, seasonal="mul", init="heuristic", optimizer="native"
    )
    return [
        again,
        again + rise * (np.arange(h) // m + 1),
        SimpleES(optimizer="native").fit(y).forecast(h),
        seasonal.fit(y).forecast(h),
    ]


def error_ratios(shape, model, rng, n_draws=3):
    """At each horizon: the model's mean absolute error over the best simple method's."""
    season, _, horizons = STEPS[shape.step]
    totals = 0
    for _ in range(n_draws):
        history, future = shape.draw(rng)
        ours = model.fit(history).forecast(len(future))
        errors = abs([ours, *simple_forecasts(history, season, len(future))] - future)
        totals += (
            np.array([errors[:, :h].mean(axis=1) for h in horizons]) / future.mean()
        )
    return totals[:, 0] / totals[:, 1:].min(axis=1)
