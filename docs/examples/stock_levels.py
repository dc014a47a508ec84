"""
Stock levels
============

From a sales table to order-up-to levels, and the service level that they reach.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skexpsmooth import AutoES, PanelForecaster

COVER = 3  # weeks that an order has to last: the review period plus the lead time
TARGET = 0.9  # the share of order cycles that should pass without a stock-out
N_CYCLES = 8

# Three years of simulated sales, from an item a month to dozens a week.
rng = np.random.default_rng(0)
weeks = pd.date_range("2022-01-03", periods=156, freq="W-MON")
rates = rng.lognormal(0, 1.5, 200) * np.exp(
    rng.normal(0, 0.04, (156, 200)).cumsum(axis=0)
)
sold = pd.DataFrame(rng.poisson(rng.gamma(2, rates / 2)), weeks.rename("week"))
sales = sold.melt(var_name="item", value_name="units", ignore_index=False).reset_index()

# A table of sales has no row for a week without any. To the model that would be a
# missing value, so the zeros have to be there, as they are here.
model = PanelForecaster(AutoES(), id_col="item", time_col="week", target_col="units")
model.fit(sales[sales["week"] < weeks[-COVER * N_CYCLES]])

covered, stock = [], []
for cycle in np.split(weeks[-COVER * N_CYCLES :].to_numpy(), N_CYCLES):
    levels = model.forecast_total(COVER, [TARGET]).set_index("item")["q_90"]
    new = sales[sales["week"].isin(cycle)]
    covered.append(new.groupby("item")["units"].sum() <= levels)
    stock.append(levels.sum() / new["units"].sum())
    model.partial_fit(new)

print(levels.rename("order up to").head().to_frame().T.to_string())
print(f"Service level: {np.mean(covered):.1%} of cycles, for a target of {TARGET:.0%}")
print(f"Stock: {np.mean(stock):.1f} times the demand of a cycle")

figure, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
ax.scatter(levels, new.groupby("item")["units"].sum(), s=12)
ax.axline((0, 0), (1, 1), color="0.2", linewidth=1)
ax.set(
    xscale="symlog", yscale="symlog", xlabel="stock", ylabel="demand in the last cycle"
)
