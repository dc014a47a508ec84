"""
A forecast with its intervals
=============================

Draw two years of forecasts into forecast.png, in the current directory.
"""

import matplotlib.pyplot as plt

from skexpsmooth import AutoES
from skexpsmooth.datasets import load_airline
from skexpsmooth.plotting import ForecastDisplay

X, y = load_airline()
figure, ax = plt.subplots(figsize=(8, 3.2), layout="constrained")
ForecastDisplay.from_estimator(AutoES().fit(X, y), h=24, ax=ax)
ax.set_ylabel("airline passengers, thousands")
figure.savefig("forecast.png", dpi=100)
