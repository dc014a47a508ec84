"""Stock-outs on real sales: cap them, and forecast what was really sold.

FOLDER holds drugstores.csv.gz and pasta.csv.gz. Each day's shelf holds a share of the
series' mean on that weekday, times a random factor. The test days are not capped.
"""

from common import print_table  # isort: skip

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from tasks import COLLECTIONS

from skexpsmooth import AutoES, PanelForecaster

SHELVES = 1.0, 1.5


def rows(folder: Path, name: str, shelf: float) -> Iterator[list[str]]:
    rng, errors, totals, shares = np.random.default_rng(0), {}, {}, []
    windows = COLLECTIONS[name].windows(folder, 3)
    for window, _ in zip(windows, range(3), strict=False):
        train, test = window.train.dropna(), window.test.dropna()
        sold = train["y"].where(train["y"] > 0) if name == "drugstores" else train["y"]
        usual = sold.groupby(
            [train["unique_id"], train["ds"].dt.day_of_week]
        ).transform("mean")
        stock = (
            np.ceil(shelf * usual * rng.lognormal(0, 0.15, len(train)))
            .fillna(np.inf)
            .clip(1)
        )
        out, capped = train["y"] >= stock, train.assign(y=train["y"].clip(upper=stock))
        shares.append(out.mean())
        ways = {
            "never capped": (train, {}),
            "ignored": (capped, {}),
            "masked": (capped.assign(y=capped["y"].mask(out)), {}),
            "`censored_col`": (capped.assign(out=out), {"censored_col": "out"}),
        }
        for way, (frame, options) in ways.items():
            model = PanelForecaster(AutoES(**window.options, **options)).fit(frame)
            forecast = model.predict(test.drop(columns="y"))
            errors.setdefault(way, []).append(
                np.sqrt(np.mean((forecast - test["y"]) ** 2))
            )
            totals.setdefault(way, []).append(forecast.sum())
    yield [name, f"{np.mean(shares):.0%}"] + [
        f"{np.mean(errors[way]) / np.mean(errors['never capped']):.2f}, "
        f"{np.sum(totals[way]) / np.sum(totals['never capped']):.2f}"
        for way in list(ways)[1:]
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    print_table(
        "RMSE, and the sum of the forecasts, each over that from uncapped sales",
        ["Task", "Sold out", "Ignored", "Masked", "`censored_col`"],
        (
            row
            for name in ("drugstores", "pasta_promoted")
            for shelf in SHELVES
            for row in rows(folder, name, shelf)
        ),
    )
