"""
A monthly plan by item, brand and total
=======================================

From receipts to a plan that adds up: stock-outs, a launch, an override, safety stock,
and the value added over last year again.
"""

import numpy as np
import pandas as pd

from skexpsmooth import (
    AutoES,
    HierarchicalForecaster,
    RollingOriginSplit,
    aggregate_periods,
    backtest_summary,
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
# The shelf of the first item holds what it sells in a usual month.
is_first = sales["item"] == "no. 00"
shelf = sales["y"][is_first].median()
sales["sold_out"] = is_first & (sales["y"] >= shelf)
sales["y"] = sales["y"].mask(sales["sold_out"], shelf)

auto = AutoES(censored_col="sold_out")
model = HierarchicalForecaster(auto, levels=[["brand", "item"]], pool=True)

# Neither a sold-out month nor an item with no last year shows what a forecast is worth.
tested = sales[~sales["item"].isin(["no. 00", "no. 11"])]
summary = backtest_summary(
    model, tested, cv=RollingOriginSplit(3, test_size=6, time_col="ds")
)
print(f"Value added: {summary['value_added'][0]:.2f}\n")

model.fit(sales)
campaign = {"brand": ["Birch"], "item": None, "ds": "2025-03-01", "forecast": 1000}
plan = model.forecast(6, overrides=pd.DataFrame(campaign))
plan = plan.fillna({"brand": "(all)", "item": "(all)"})
plan["ds"] = plan["ds"].dt.strftime("%Y-%m")
table = plan.pivot_table("forecast", ["brand", "item"], "ds")
print(table.round().astype(int).to_string())

lead_times = {("Alder", "no. 00"): 1, ("Cedar", "no. 11"): 3}  # in months
totals = model.forecast_total(lead_times, [0.5, 0.95]).set_index("item")
for item, units in (totals["q_95"] - totals["q_50"]).items():
    print(f"Safety stock of {item}: {units:.0f}")

items = table.drop("(all)", level="item")
print(f"Largest gap: {(items.sum() - table.iloc[0]).abs().max():.6f}")
HierarchyDisplay.from_estimator(model, 12)
