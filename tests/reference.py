"""Oracles that share no code with the package: a plain loop, and a simulator."""

import json
from itertools import product
from pathlib import Path

import numpy as np

from skexpsmooth import HoltWinters

# trend, damped, seasonal
FORMS = [
    (trend, damped, seasonal)
    for trend, damped, seasonal in product(
        [None, "add", "mul"], [False, True], [None, "add", "mul"]
    )
    if trend or not damped
]


def load_json(name):
    return json.loads((Path(__file__).parent / "data" / name).read_text())


def given_model(trend, damped, seasonal, **changes):
    """A model of season length 4 with every constant and start state given."""
    params = {
        "alpha": 0.4,
        "beta": 0.1,
        "gamma": 0.3,
        "phi": 0.9,
        "season_length": 4,
        "initial_level": 100.0,
        "initial_trend": 1.005 if trend == "mul" else 0.5,
        "initial_seasonal": [0.8, 1.1, 1.3, 0.8]
        if seasonal == "mul"
        else [-9, 4, 12, -7],
    }
    return HoltWinters(
        trend=trend, damped=damped, seasonal=seasonal, **params | changes
    )


def plain_loop(model, n, observe):
    """One-step forecasts for `n` periods; ``observe(t, forecast)`` is y."""
    alpha, beta, gamma = model.alpha, model.beta, model.gamma
    phi = model.phi if model.damped else 1
    level, slope = model.initial_level, model.initial_trend
    indices = list(model.initial_seasonal)
    forecasts = []
    for t in range(n):
        index = indices.pop(0)
        if model.trend == "mul":
            slope = slope**phi
            base = level * slope
        else:
            slope = phi * slope if model.trend else 0
            base = level + slope
        forecast = {None: base, "add": base + index, "mul": base * index}[
            model.seasonal
        ]
        y = observe(t, forecast)
        new_level = base
        if not np.isnan(y).any():
            plain = {None: y, "add": y - index, "mul": y / index}[model.seasonal]
            new_level = alpha * plain + (1 - alpha) * base
            change = new_level / level if model.trend == "mul" else new_level - level
            slope = beta * change + (1 - beta) * slope
            swing = y / new_level if model.seasonal == "mul" else y - new_level
            index = gamma * swing + (1 - gamma) * index
        level = new_level
        indices.append(index)
        forecasts.append(forecast)
    return forecasts


def fitted_and_forecast(model, y, h):
    padded = np.r_[y, np.full(h, np.nan)]
    forecasts = np.array(plain_loop(model, len(padded), lambda t, _: padded[t]))
    return forecasts[: len(y)], forecasts[len(y) :]


def simulate(model, n, rng, paths=1, relative=False):
    """Series from the model, a row each."""
    values = []

    def observe(t, forecast):
        size = 0.015 * forecast if relative else 1.5
        values.append(forecast + size * rng.normal(size=paths))
        return values[-1]

    plain_loop(model, n, observe)
    return np.array(values).T


def seasonal_series(n=48, period=4, seed=0):
    """Positive, with a wandering level, a trend and a season."""
    rng = np.random.default_rng(seed)
    t = np.arange(n)
    level = 100 + 0.5 * t + np.cumsum(rng.normal(size=n))
    return level * (1 + 0.15 * np.sin(2 * np.pi * t / period + 1)) + rng.normal(size=n)
