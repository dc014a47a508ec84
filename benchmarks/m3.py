"""The speed of single fits on M3, on one thread, beside the peers that are installed."""

from common import Series, installed, load_m3, print_table, quick_mode, timed  # isort: skip

import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import peers

from skexpsmooth import HoltES, HoltWinters, SimpleES, show_versions


def race(calls: dict[str, peers.Call | None], m3: list[Series]) -> dict[str, float]:
    """Each call's mean milliseconds. Turns, series by series, spread the noise."""
    present = {name: call for name, call in calls.items() if call}
    seconds = dict.fromkeys(present, 0.0)
    for call in present.values():
        call(m3[0])  # leaves imports and any compilation out of the timing
    for series in m3:
        for name, call in present.items():
            seconds[name] += timed(partial(call, series))[0]
    return {name: 1e3 * seconds[name] / len(m3) for name in present}


def auto_rows(m3: list[Series]) -> Iterator[list[str]]:
    calls = {
        "AutoES()": peers.ours("AutoES", True),
        "AutoES(robust=False)": peers.ours("AutoES", True, robust=False),
        "statsforecast AutoETS": peers.statsforecast("AutoETS", True),
    }
    times = race(calls, m3)
    for name, ms in times.items():
        yield [name, f"{ms:.2f}", f"{ms / times['AutoES()']:.3g}x"]


def speed_rows(monthly: list[Series]) -> Iterator[list[str]]:
    # statsforecast's Holt and HoltWinters each fit two models, damped and not.
    ets = partial(peers.statsforecast, "AutoETS", damped=False)
    simple = peers.statsforecast("SimpleExponentialSmoothingOptimized")
    for name, theirs, trend, seasonal in (
        ("SimpleES", simple, False, False),
        ("HoltES", ets(model="AAN"), True, False),
        ("HoltWinters", ets(True, model="AAA"), True, True),
    ):
        for optimizer in ("scipy", "native"):
            # One of ours in each race, or the first would warm the caches for the second.
            calls = {
                "ours": peers.ours(name, seasonal, optimizer=optimizer),
                "statsmodels": peers.statsmodels(trend, seasonal),
                "statsforecast": theirs,
            }
            ms = race(calls, monthly)
            others = (
                f"{ms[key]:.3g} ({ms[key] / ms['ours']:.3g}x)" if key in ms else ""
                for key in ("statsmodels", "statsforecast")
            )
            yield [name, optimizer, f"{ms['ours']:.2f}", *others]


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
    print_table(
        f"Milliseconds to construct, fit and forecast, on {len(m3)} series",
        ["model", "ms", "time over AutoES's"],
        auto_rows(m3),
    )
    print_table(
        f"Milliseconds to construct, fit and forecast, on {len(monthly)} monthly series",
        ["model", "optimizer", "skexpsmooth", "statsmodels", "statsforecast"],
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
