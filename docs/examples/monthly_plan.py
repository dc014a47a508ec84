"""
A monthly plan by item, brand and total
=======================================

From the receipts of single sales to a plan that adds up, with a range for each line.
"""

import numpy as np
import pandas as pd

from skexpsmooth import (
    AutoES,
    HierarchicalForecaster,
    RollingOriginSplit,
    aggregate_periods,
    backtest_levels,
)
from skexpsmooth.plotting import HierarchyDisplay

# Four years of receipts. All items share a busy December, and good and bad months.
rng = np.random.default_rng(0)
days = pd.date_range("2021-01-01", "2024-12-31")
months = 12 * (days.year - 2021) + days.month - 1
demand = np.where(days.month == 12, 1.6, 1) * rng.lognormal(0, 0.06, 48)[months]
receipts = []
for number in range(12):
    counts = rng.poisson(rng.uniform(2, 9) * demand)
    counts[: 1280 * (number == 11)] = 0  # the last item is six months old
    keys = {
        "brand": ["Alder", "Birch", "Cedar"][number // 4],
        "item": f"no. {number:02}",
    }
    receipts.append(pd.DataFrame(keys | {"ds": days.repeat(counts), "y": 1}))

sales = aggregate_periods(pd.concat(receipts), "MS", id_col=["brand", "item"])
model = HierarchicalForecaster(AutoES(), levels=[["brand", "item"]], pool=True)

cv = RollingOriginSplit(3, test_size=6, time_col="ds")
print(pd.DataFrame(backtest_levels(model, sales, cv=cv)).round(2), end="\n\n")

model.fit(sales)
plan = model.forecast(6).fillna({"brand": "(all)", "item": "(all)"})
plan["ds"] = plan["ds"].dt.strftime("%Y-%m")
table = plan.pivot_table("forecast", ["brand", "item"], "ds")
# The range of a half year's sales is narrower than the sum of the months' ranges.
ranges = model.forecast_total(6, [0.05, 0.95]).fillna(
    {"brand": "(all)", "item": "(all)"}
)
print(table.join(ranges.set_index(["brand", "item"])).round().astype(int).to_string())

items = table.drop("(all)", level="item")
print(f"Largest gap: {(items.sum() - table.iloc[0]).abs().max():.6f}")
HierarchyDisplay.from_estimator(model, 12)
