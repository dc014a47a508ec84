"""
A nightly job
=============

Load last night's model, take in new and corrected rows, tune the series that have
drifted, forecast, and save. Writes panel.joblib in the current directory.
"""

import joblib
import numpy as np
import pandas as pd

from skexpsmooth import AutoES, PanelForecaster
from skexpsmooth.plotting import ForecastDisplay

MODEL = "panel.joblib"


def nightly(rows: pd.DataFrame) -> pd.DataFrame:
    panel = joblib.load(MODEL)
    panel.partial_fit(rows, overlap="replace")  # a day may come twice, or corrected

    results = panel.results()
    today = results["last_time"].max()
    late = results.loc[results["last_time"] < today, "unique_id"]
    drifted = results.loc[results["tracking_signal"].abs() > 0.6, "unique_id"]
    print(
        f"Late: {late.tolist()}. Drifted: {drifted.tolist()}. Failed: {panel.failures_}"
    )
    panel.refit(drifted)

    forecasts = panel.forecast(7, coverage=0.9, after=today)  # the same week for all
    joblib.dump(panel, MODEL)
    return forecasts


# Half a year in six shops. One has been growing fast for the last twelve days.
rng = np.random.default_rng(1)
days = pd.date_range("2024-01-01", periods=182, name="ds")
week = np.array([0.9, 0.9, 1, 1, 1.2, 1.4, 0.6])[days.day_of_week]
wide = pd.DataFrame({f"shop {k}": rng.normal(200 * week, 10) for k in range(6)}, days)
wide.loc[days[-12] :, "shop 4"] += 4 * np.arange(12)
sales = wide.melt(
    var_name="unique_id", value_name="y", ignore_index=False
).reset_index()

# The first fit had a mistake in it. Tonight's file repeats that day, and lacks one row.
first = sales[sales["ds"] < days[-12]]
first = first.assign(y=first["y"].mask(first["ds"] == days[-13], 20.0))
joblib.dump(PanelForecaster(AutoES(), on_error="warn").fit(first), MODEL)
tonight = sales[sales["ds"] >= days[-13]].drop(len(days) - 1)

print(
    nightly(tonight)
    .groupby("unique_id")
    .head(1)
    .round({"forecast": 0, "lower": 0, "upper": 0})
)
ForecastDisplay.from_estimator(joblib.load(MODEL), h=14, ids=["shop 4"])
