"""
Features for gradient boosting
==============================

Smoothed states as inputs to gradient boosting, on sales with promotions.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skexpsmooth import (
    ForecastFeatures,
    HoltWinters,
    PanelForecaster,
    RollingOriginSplit,
)

# Simulated items whose levels wander. Discounts work better at weekends, and not in
# proportion, which a linear regressor cannot express.
rng = np.random.default_rng(0)
days = pd.date_range("2023-01-02", periods=420)
X = pd.MultiIndex.from_product([range(30), days], names=["unique_id", "ds"]).to_frame(
    index=False
)
X["weekday"] = X["ds"].dt.day_of_week
X["discount"] = rng.choice([0, 0.1, 0.2, 0.4], len(X), p=[0.85, 0.05, 0.05, 0.05])
levels = np.exp(
    rng.normal(3.5, 0.4, (30, 1)) + rng.normal(0, 0.02, (30, 420)).cumsum(axis=1)
)
weekend = X["weekday"] > 4
y = rng.poisson(
    levels.ravel() * (1 + 0.4 * weekend) * (1 + (4 + 8 * weekend) * X["discount"] ** 2)
)

smoothing = PanelForecaster(HoltWinters(trend=None, regressors=["discount"]))
boosting = HistGradientBoostingRegressor(loss="poisson", random_state=0)
known = "passthrough", ["unique_id", "weekday", "discount"]
smoothed = ForecastFeatures(smoothing, lead=7), ["unique_id", "ds", "discount"]
models = {
    "smoothing alone": smoothing,
    "boosting alone": make_pipeline(make_column_transformer(known), boosting),
    "both": make_pipeline(make_column_transformer(smoothed, known), boosting),
}

cv = RollingOriginSplit(4, test_size=14, time_col="ds")
errors = {}
for name, model in models.items():
    errors[name] = -cross_val_score(
        model, X, y, cv=cv, scoring="neg_mean_absolute_error"
    ).mean()
    print(f"MAE of {name}: {errors[name]:.2f}")
print(f"Best: {min(errors, key=errors.__getitem__)}")

figure, ax = plt.subplots(figsize=(6, 2.5), layout="constrained")
ax.barh(list(errors), list(errors.values()))
ax.set_xlabel("mean absolute error")
