"""Accuracy and speed on M3, on one thread, beside the peers that are installed."""

from common import Series, installed, load_m3, print_table, quick_mode, timed  # isort: skip

import gc
import subprocess
import sys
import warnings
from collections.abc import Iterator

import numpy as np
import peers

from skexpsmooth import HoltES, HoltWinters, SimpleES, show_versions
from skexpsmooth.metrics import mase, smape

BLOCK = 25  # series that a library fits in a row, before the next one has its turn


def race(calls: dict[str, peers.Call | None], m3: list[Series]) -> dict[str, tuple]:
    """Each call's mean milliseconds and its results. Turns spread the noise over all."""
    present = {name: call for name, call in calls.items() if call}
    seconds = dict.fromkeys(present, 0.0)
    results: dict[str, list] = {name: [] for name in present}
    for call in present.values():
        call(m3[0])  # leaves imports and any compilation out of the timing
    for first in range(0, len(m3), BLOCK):
        block = m3[first : first + BLOCK]
        gc.freeze()  # or a sweep of every earlier result would fall on one call by chance
        for name, call in present.items():
            took, found = timed(lambda call=call, block=block: list(map(call, block)))
            seconds[name] += took
            results[name] += found
    return {name: (1e3 * seconds[name] / len(m3), results[name]) for name in present}


def errors(series: Series, result: peers.Result) -> list[float]:
    """sMAPE, MASE, MSIS and the coverage in percent."""
    (forecast, limits), y, m = result, series.test, series.period
    point = [
        smape(y, forecast),
        mase(y, forecast, y_train=series.train, season_length=m),
    ]
    if limits is None:
        return [*point, np.nan, np.nan]
    lower, upper = limits()
    outside = np.maximum(lower - y, 0) + np.maximum(y - upper, 0)
    naive = abs(series.train[m:] - series.train[:-m]).mean()
    msis = (upper - lower + 2 / 0.05 * outside).mean() / naive
    return [*point, msis, 100 * (outside == 0).mean()]


def cells(means: np.ndarray) -> list[str]:
    shapes = "{:.2f}", "{:.3f}", "{:.2f}", "{:.1f}%"
    return [
        "" if np.isnan(mean) else shape.format(mean)
        for shape, mean in zip(shapes, means, strict=True)
    ]


def accuracy(m3: list[Series]) -> None:
    calls = {
        "AutoES()": peers.ours("AutoES", True),
        "AutoES(combine=False)": peers.ours("AutoES", True, combine=False),
        "statsforecast AutoETS": peers.statsforecast("AutoETS", True),
        "smooth ES": peers.smooth(),
    }
    raced = race(calls, m3)
    scores = {
        name: np.array(list(map(errors, m3, results)))
        for name, (_, results) in raced.items()
    }
    measures = ["sMAPE", "MASE", "MSIS", "coverage"]
    ours = raced["AutoES()"][0]
    print_table(
        f"Means over {len(m3)} series",
        ["model", *measures, "ms a series", "time over AutoES's"],
        (
            [name, *cells(scores[name].mean(axis=0)), f"{ms:.2f}", f"{ms / ours:.1f}x"]
            for name, (ms, _) in raced.items()
        ),
    )
    groups = np.array([series.group for series in m3])
    print_table(
        "By group",
        ["group", "model", *measures],
        (
            [group, name, *cells(scores[name][groups == group].mean(axis=0))]
            for group in dict.fromkeys(groups)
            for name in ("AutoES()", "statsforecast AutoETS")
            if name in scores
        ),
    )


def speed_rows(monthly: list[Series]) -> Iterator[list[str]]:
    for name, theirs, trend, seasonal in (
        ("SimpleES", "SimpleExponentialSmoothingOptimized", False, False),
        ("HoltES", "Holt", True, False),
        ("HoltWinters", "HoltWinters", True, True),
    ):
        calls = {
            "ours": peers.ours(name, seasonal),
            "statsmodels": peers.statsmodels(trend, seasonal),
            "statsforecast": peers.statsforecast(theirs, seasonal),
        }
        ms = {key: took for key, (took, _) in race(calls, monthly).items()}
        others = (
            f"{ms[key]:.2f} ({ms[key] / ms['ours']:.3g}x)" if key in ms else ""
            for key in ("statsmodels", "statsforecast")
        )
        yield [name, f"{ms['ours']:.2f}", *others]


def optimum_rows(monthly: list[Series]) -> Iterator[list[str]]:
    for model, trend, seasonal in (
        (SimpleES(), False, False),
        (HoltES(), True, False),
        (HoltWinters(season_length=12), True, True),
    ):
        ratios = np.array(
            [
                model.fit(s.train).sse_ / peers.statsmodels_fit(s, trend, seasonal).sse
                for s in monthly
            ]
        )
        shares = np.mean(ratios <= 1.001), np.mean(ratios < 0.999)
        yield [type(model).__name__, *(f"{share:.1%}" for share in shares)]


def first_fit(model: str) -> list[str]:
    script = f"""
import time
import skexpsmooth
from skexpsmooth.datasets import load_airline
X, y = load_airline()
start = time.perf_counter()
skexpsmooth.{model}().fit(X, y).forecast(12)
print(time.perf_counter() - start)
"""
    runs = [
        float(subprocess.check_output([sys.executable, "-c", script])) for _ in "123"
    ]
    return [model, f"{1e3 * np.median(runs):.1f}"]


if __name__ == "__main__":
    warnings.showwarning = lambda *_: None  # a filter is overridden by statsmodels
    show_versions()
    m3 = load_m3(every=20 if quick_mode(__doc__) else 1)
    monthly = [series for series in m3 if series.group == "monthly"]
    accuracy(m3)
    print_table(
        f"Milliseconds to construct, fit and forecast, on {len(monthly)} monthly series",
        ["model", "skexpsmooth", "statsmodels", "statsforecast"],
        speed_rows(monthly),
    )
    if installed("statsmodels"):
        print_table(
            "SSE beside that of statsmodels, on the same series",
            ["model", "at most 0.1% higher", "over 0.1% lower"],
            optimum_rows(monthly),
        )
    print_table(
        "The first fit and forecast in a new process, after the imports",
        ["model", "ms"],
        map(first_fit, ["SimpleES", "HoltWinters", "AutoES"]),
    )
