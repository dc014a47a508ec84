"""
Holt-Winters in a grid search
=============================

Tune Holt-Winters on the airline series, check it on a held-out year, and forecast.
"""

import numpy as np
from sklearn.base import clone
from sklearn.metrics import mean_absolute_error
from sklearn.model_selection import GridSearchCV

from skexpsmooth import HoltWinters, RollingOriginSplit
from skexpsmooth.datasets import load_airline

X, y = load_airline()

# The search never sees 1960, so that year gives an honest error.
search = GridSearchCV(
    HoltWinters(),
    {
        "seasonal": ["additive", "multiplicative"],
        "alpha": [0.2, 0.5, None],
        "damped": [False, True],
    },
    cv=RollingOriginSplit(n_splits=4, test_size=12),
    scoring="neg_mean_absolute_error",
).fit(X[:-12], y[:-12])
held_out_error = mean_absolute_error(y[-12:], search.predict(X[-12:]))

model = clone(search.best_estimator_).fit(X, y)
print(f"Chosen: {search.best_params_}")
print(
    f"Constants: alpha {model.alpha_:.3f}, beta {model.beta_:.3f}, "
    f"gamma {model.gamma_:.3f}, phi {model.phi_:.3f}"
)
print(f"Cross-validated MAE: {-search.best_score_:.1f} thousand passengers")
print(f"Held-out MAE (1960): {held_out_error:.1f} thousand passengers")

print("\nmonth    forecast  95% interval")
months = np.arange("1961-01", "1962-01", dtype="datetime64[M]")
for month, forecast, (lower, upper) in zip(
    months, model.forecast(12), model.predict_interval(12), strict=True
):
    print(f"{month}  {forecast:8.0f}  {lower:.0f} to {upper:.0f}")
