"""ETS beside statsmodels' ETSModel on M3's monthly series: likelihood and speed."""

from common import Series, load_m3, print_table, timed  # isort: skip

import argparse
import warnings
from functools import partial
from typing import get_args

import numpy as np
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from skexpsmooth import ETS
from skexpsmooth._estimators.ets import Model

KINDS = {"N": None, "A": "add", "M": "mul"}


def ours(name: str, series: Series) -> float:
    return ETS(name, season_length=12).fit(series.train).loglik_


def theirs(name: str, series: Series) -> float:
    error, trend, season = (KINDS[letter] for letter in name.replace("d", ""))
    model = ETSModel(series.train, error, trend, "d" in name, season, season and 12)
    # As ours, it then leaves the standard errors until they are asked for.
    return model.loglike(model.fit(disp=False, return_params=True))


def measured(name: str, m3: list[Series]) -> np.ndarray:
    """For each series: our seconds and log-likelihood, then theirs."""
    return np.array(
        [[*timed(partial(ours, name, s)), *timed(partial(theirs, name, s))] for s in m3]
    )


def row(name: str, fits: np.ndarray) -> list[str]:
    our_time, our_loglik, their_time, their_loglik = fits.T
    return [
        name,
        str(len(fits)),
        f"{np.mean(~(our_loglik < their_loglik - 0.01)):.1%}",
        f"{np.mean(our_loglik > their_loglik + 0.01):.1%}",
        f"{1e3 * our_time.mean():.2f}",
        f"{their_time.sum() / our_time.sum():.0f}x",
    ]


if __name__ == "__main__":
    warnings.showwarning = lambda *_: None  # a filter is overridden by statsmodels
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=15, help="series for each model")
    every, monthly = parser.parse_args().every, load_m3(group="monthly")
    # Each model takes another sample, so that together they cover all the series.
    found = {
        name: measured(name, monthly[k % every :: every])
        for k, name in enumerate(get_args(Model))
    }
    print_table(
        "Our log-likelihood and time, against statsmodels'",
        ["model", "fits", "at most 0.01 lower", "over 0.01 higher", "ms", "speed"],
        [*map(row, found, found.values()), row("all", np.vstack(list(found.values())))],
    )
