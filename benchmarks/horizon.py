"""Tuning for a horizon: beside GridSearchCV on the same grid and folds, and at length."""

from common import print_table, quick_mode, timed  # isort: skip

import numpy as np
from sklearn.metrics import make_scorer
from sklearn.model_selection import GridSearchCV

from skexpsmooth import HoltWinters
from skexpsmooth.datasets import load_airline

H = 12


def long_row(horizon: int, damped: bool) -> list[str]:
    rng, hours = np.random.default_rng(0), np.arange(8760)
    y = 10 * np.sin(hours * np.pi / 12) + rng.normal(0, 0.2, len(hours)).cumsum()
    y += rng.normal(100, 1, len(hours))
    model = HoltWinters(season_length=24, horizon=horizon, damped=damped)
    return [str(model), f"{timed(lambda: model.fit(y))[0]:.1f}"]


if __name__ == "__main__":
    values = [0.1, 0.5, 0.9] if quick_mode(__doc__) else [0.1, 0.3, 0.5, 0.7, 0.9]
    grid = dict.fromkeys(("alpha", "beta", "gamma"), values)
    X, y = load_airline()
    # With this start, every fold has the same states after the first year.
    options = {"seasonal": "mul", "init": "textbook", "initial_trend": 1}
    folds = [
        (np.arange(origin), np.arange(origin, min(origin + H, len(y))))
        for origin in range(12, len(y))
    ]
    squares = make_scorer(
        lambda actual, forecast: ((actual - forecast) ** 2).sum(),
        greater_is_better=False,
    )
    search = GridSearchCV(
        HoltWinters(**options),
        grid,
        cv=folds,
        scoring=squares,
        refit=False,
        error_score="raise",
    )
    model = HoltWinters(horizon=H, optimizer="grid", grid=grid, loss="sse", **options)
    theirs = timed(lambda: search.fit(X, y))[0]
    ours = timed(lambda: model.fit(X, y), 5)[0]

    winner = {name: getattr(model, f"{name}_") for name in grid}
    assert winner == search.best_params_
    assert np.allclose(
        model.grid_results_["loss"], -len(folds) * search.cv_results_["mean_test_score"]
    )
    print_table(
        f"{len(values) ** 3} candidates, {len(folds)} origins, {H} steps: the same losses",
        ["winner", "horizon=12, ms", "GridSearchCV, s", "ratio"],
        [[winner, f"{1e3 * ours:.2f}", f"{theirs:.1f}", f"{theirs / ours:,.0f}x"]],
    )
    print_table(
        "A year of hours",
        ["model", "seconds"],
        (long_row(*case) for case in [(168, False), (720, False), (720, True)]),
    )
