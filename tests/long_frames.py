"""Long frames for the panel tests."""

import numpy as np
import pandas as pd

from skexpsmooth import PanelForecaster

KEYS = ["unique_id", "ds"]


def long_frame(n_series=6, seed=0, freq="QS", shortest=24):
    """Seasonal series with ragged starts and ends."""
    rng, parts = np.random.default_rng(seed), []
    dates = pd.date_range("2001-01-01", periods=shortest + 30, freq=freq)
    for i in range(n_series):
        t = rng.integers(8) + np.arange(shortest + rng.integers(16))
        y = (50 + 10 * i + t) * (1 + 0.2 * np.sin(np.pi * t / 2 + i))
        columns = {
            "unique_id": f"s{i}",
            "ds": dates[t],
            "y": y + rng.normal(size=len(t)),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def fit(panel, frame):
    return panel.fit(frame.drop(columns="y"), frame["y"])


def wide_panel(estimator, rows, freq="MS"):
    """A panel fitted on a series for each row."""
    columns = np.transpose(rows)
    index = pd.date_range("2001-01-01", periods=len(columns), freq=freq)
    return PanelForecaster(estimator).fit(pd.DataFrame(columns, index))


LEVELS = [["state", "region"], ["purpose"]]


def tree_frame(n_periods=48, seed=0):
    """Four regions in two states, crossed with two purposes. Their shocks are alike."""
    rng, parts = np.random.default_rng(seed), []
    dates = pd.date_range("2020-01-01", periods=n_periods, freq="MS")
    common = rng.normal(0, 4, n_periods)
    for region in ("n1", "n2", "s1", "s2"):
        for purpose in ("work", "leisure"):
            walk = rng.normal(0, rng.uniform(0.5, 4), n_periods).cumsum()
            y = rng.uniform(100, 300) + common + walk + rng.normal(0, 3, n_periods)
            state = "north" if region[0] == "n" else "south"
            keys = {"state": state, "region": region, "purpose": purpose}
            parts.append(pd.DataFrame(keys | {"ds": dates, "y": y}))
    return pd.concat(parts, ignore_index=True)
