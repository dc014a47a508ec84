"""HierarchicalForecaster at the size of M5, and beside hierarchicalforecast.

The sales are simulated, with M5's keys: 3,049 items in 10 stores, over 1,941 days.
"""

from common import installed, peak_bytes, print_table, quick_mode, timed  # isort: skip

import multiprocessing
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skexpsmooth import AutoES, HierarchicalForecaster, PanelForecaster, SimpleES
from skexpsmooth._hierarchy.history import AlignedHistory
from skexpsmooth._hierarchy.reconciler import Reconciler

H = 28
LEVELS = [["state", "store"], ["category", "department", "item"]]


def sales(n_items: int, n_days: int, least_rate: float = 0) -> pd.DataFrame:
    rng, days = np.random.default_rng(0), np.arange(n_days)
    store, item = np.divmod(np.arange(10 * n_items, dtype=np.int16), n_items)
    keys = {"state": store % 3, "store": store, "category": item % 7 % 3}
    keys |= {"department": item % 7, "item": item}
    common = 0.2 * np.sin(2 * np.pi * days / 7) + rng.normal(0, 0.01, n_days).cumsum()
    common = np.exp(common + rng.normal(0, 0.05, n_days))
    y = np.empty((len(item), n_days))
    for row, rate in zip(y, least_rate + rng.lognormal(-0.7, 1.2, len(y)), strict=True):
        row[:] = rng.poisson(rate * common)
    columns = {name: labels.repeat(n_days) for name, labels in keys.items()}
    dates = np.tile(pd.date_range("2011-01-29", periods=n_days).to_numpy(), len(y))
    return pd.DataFrame(columns | {"ds": dates, "y": y.ravel()}, copy=False)


def fit_and_forecast(model: Any, frame: pd.DataFrame) -> pd.DataFrame:
    return model.fit(frame).forecast(H, coverage=0.9)


def size_row(name: str, n_items: int) -> list[str]:
    """Run in a process of its own, so that the peak is this run's."""
    estimator = {"AutoES": AutoES(), "SimpleES": SimpleES()}[name]
    frame = sales(n_items, 1941)
    model = HierarchicalForecaster(estimator, levels=LEVELS)
    seconds, _ = timed(partial(fit_and_forecast, model, frame))
    peak = peak_bytes()
    values, dates = (
        AlignedHistory.of(model._fitted).values,
        frame["ds"].to_numpy()[:1941].copy(),
    )
    del model, frame
    ids = np.arange(len(values), dtype=np.int32).repeat(len(dates))
    columns = {"unique_id": ids, "ds": np.tile(dates, len(values)), "y": values.ravel()}
    everything, panel = pd.DataFrame(columns, copy=False), PanelForecaster(estimator)
    plain, _ = timed(partial(fit_and_forecast, panel, everything))
    cells = (
        f"{seconds:.0f}",
        f"{plain:.0f}",
        f"{seconds / plain:.2f}x",
        f"{peak / 1e9:.1f}",
    )
    return [name, f"{len(values):,}", *cells]


def peer_rows(n_items: int) -> Iterator[list[str]]:
    """Both get the same base forecasts and errors. Ours is timed with its own."""
    from hierarchicalforecast import methods

    frame = sales(n_items, 365, least_rate=20)  # so that no forecast is cut off at zero
    peers = {  # the exact one first
        "bottom_up": [methods.BottomUp(), methods.BottomUpSparse()],
        "ols": [methods.MinTrace("ols"), methods.MinTraceSparse("ols")],
        "wls": [methods.MinTrace("wls_var"), methods.MinTraceSparse("wls_var")],
        "mint": [methods.MinTrace("mint_shrink")],
    }
    for method, versions in peers.items():
        model = HierarchicalForecaster(SimpleES(), levels=LEVELS, method=method).fit(
            frame
        )
        seconds, answer = timed(lambda one=model: one.forecast(H))
        fitted = model._fitted
        tree, y = Reconciler.of(fitted).tree, AlignedHistory.of(fitted).values
        order = np.r_[tree.totals, tree.items]
        errors = fitted.panel.by_period(lambda one: {"error": one.errors()})[0]["error"]
        arguments = {"y_hat": fitted.panel.next_steps(H)[order]}
        if method in ("wls", "mint"):
            arguments["y_insample"] = y[order]
            arguments["y_hat_insample"] = (y - errors.reshape(y.shape))[order]
        summing = sparse.csr_matrix(tree.summing[order])
        runs = [
            timed(partial(peer.fit_predict, S=S, **arguments), repeats=2)
            for peer, S in zip(versions, (summing.toarray(), summing), strict=False)
        ]
        theirs, result = min(run[0] for run in runs), runs[0][1]
        ours = (
            answer["forecast"].to_numpy().reshape(-1, H)[np.argsort(fitted.index.order)]
        )
        gap = abs(result["mean"] / ours[order] - 1).max()
        yield [
            method,
            f"{tree.size:,}",
            f"{seconds:.2f}",
            f"{theirs:.2f}",
            f"{gap:.0e}",
        ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    quick = quick_mode(__doc__)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        print_table(
            "Fit, and forecast with limits, on one thread; the peak includes the frame",
            ["model", "series", "seconds", "as a plain panel", "ratio", "peak, GB"],
            (
                pool.apply(size_row, (name, 100 if quick else 3049))
                for name in ("SimpleES", "AutoES")
            ),
        )
    if installed("hierarchicalforecast"):
        print_table(
            "Reconciling, beside hierarchicalforecast",
            [
                "method",
                "series",
                "seconds",
                "the peer's",
                "largest relative difference",
            ],
            peer_rows(300),
        )
