"""
A forecast over Easter, explained
=================================

From daily sales with a price to an explained forecast over Easter.

The sales are simulated. Writes easter.png. Needs the extras holidays and plot.
"""

import holidays
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skexpsmooth import AutoES
from skexpsmooth.plotting import EffectsDisplay, ExplanationDisplay

rng = np.random.default_rng(0)
days = pd.date_range("2022-01-01", "2025-04-27")
shut = days.isin(pd.to_datetime(list(holidays.Germany(years=range(2022, 2026)))))
on_offer = rng.random(len(days) // 7 + 1).repeat(7)[: len(days)] < 0.25
shop = pd.DataFrame({"day": days, "price": np.where(on_offer, 2.49, 2.99)})
rate = 200 * np.array([0.9, 0.9, 0.9, 1, 1.2, 1.4, 0.7])[days.day_of_week]
rate *= (shop["price"] / 2.99) ** -2 * np.where(np.roll(shut, -1), 1.4, 1) * ~shut
shop["y"] = rng.poisson(rate)
past, future = shop[:-14], shop[-14:].drop(columns="y")

model = AutoES(holidays="DE", regressors=["price"]).fit(past)
print(model.summary(), end="\n\n")
parts = pd.DataFrame(model.explain(future)).set_index("time")
print(parts.round().astype(int).to_string())
print(
    f"MAE over Easter: {abs(parts['forecast'].to_numpy() - shop['y'][-14:]).mean():.1f}"
)

figure, axes = plt.subplot_mosaic("AB;AC", figsize=(12, 4.5), layout="constrained")
EffectsDisplay.from_estimator(model, most=8, ax=axes["A"])
ExplanationDisplay.from_estimator(model, future, ax=[axes["B"], axes["C"]])
axes["B"].tick_params(labelbottom=False)
figure.savefig("easter.png", dpi=80)
