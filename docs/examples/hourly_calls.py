"""
Hourly calls
============

Forecast a week of hourly calls, beside repeating last week.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skexpsmooth import AutoES

# Ten simulated weeks in local time, over a change of clocks and a day without lines.
rng = np.random.default_rng(0)
hours = pd.date_range("2024-02-19", periods=10 * 168, freq="h", tz="Europe/Paris")
by_hour = 0.3 + 60 * np.exp(-(((hours.hour - 12) / 3.5) ** 2))
by_day = np.array([1.3, 1, 1, 1, 0.9, 0.4, 0.2])[hours.day_of_week]
drift = np.exp(rng.normal(0, 0.004, len(hours)).cumsum())
calls = pd.Series(rng.poisson(by_hour * by_day * drift), hours, name="calls")
calls["2024-04-16"] = 0
train, test = calls[:-168], calls[-168:]

model = AutoES().fit(train)
lower, upper = model.predict_interval(168, coverage=0.9).T
print(f"Seasons: {model.season_lengths_}; hours set aside: {model.outliers_.sum()}")
print(f"MAE of AutoES: {(test - model.forecast(168)).abs().mean():.2f} calls an hour")
print(f"MAE of last week: {(test - train[-168:].to_numpy()).abs().mean():.2f}")
print(f"Within the 90% interval: {test.between(lower, upper).mean():.0%}")

figure, ax = plt.subplots(figsize=(8, 3.2), layout="constrained")
ax.fill_between(test.index, lower, upper, alpha=0.25, label="90% interval")
ax.plot(model.forecast(168), label="forecast")
ax.plot(test, ".", color="0.2", label="calls")
ax.legend(frameon=False)
