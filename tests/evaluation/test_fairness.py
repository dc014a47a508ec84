"""A search ranks its candidates as their errors on later values would."""

from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import VotingRegressor
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    TimeSeriesSplit,
    cross_val_score,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler

from skexpsmooth import (
    HoltES,
    HoltWinters,
    MovingAverage,
    Naive,
    PanelForecaster,
    RollingOriginSplit,
    SimpleES,
    metrics,
)
from skexpsmooth.metrics import make_forecast_scorer

DAYS = pd.date_range("2024-01-01", periods=70)
CV = RollingOriginSplit(2, test_size=7)
MODEL = HoltWinters(0.3, gamma=0.2, trend=None, season_length=7, init="heuristic")


def sales(seed, label="a"):
    rng = np.random.default_rng(seed)
    y = 100 + np.resize(rng.normal(0, 20, 7), 70) + rng.normal(0, 3, 70).cumsum()
    return pd.DataFrame({"unique_id": label, "ds": DAYS, "y": y})


def scores(model, X, y, metric="mase", cv=CV):
    scoring = make_forecast_scorer(metric)
    return cross_val_score(model, X, y, cv=cv, scoring=scoring, error_score="raise")


def by_hand(frame):
    """The MASE of each fold, from bare arrays."""
    folds = []
    for stop in (56, 63):
        errors = []
        for _, rows in frame.groupby("unique_id"):
            y = rows["y"].to_numpy()
            error = abs(MODEL.fit(y[:stop]).forecast(7) - y[stop : stop + 7]).mean()
            errors.append(error / abs(y[7:stop] - y[: stop - 7]).mean())
        folds.append(-np.mean(errors))
    return folds


FRAMES = {
    "pandas": lambda X: X,
    "polars": lambda X: pl.from_dict({c: X[c].to_numpy() for c in X}),
    "text": lambda X: X.assign(ds=X["ds"].dt.strftime("%Y-%m-%d")),
    "index": lambda X: X.assign(one=1).set_index("ds"),
}
WRAPPERS = {
    "none": lambda model: model,
    "pipeline": lambda model: make_pipeline(FunctionTransformer(), model),
    "target": lambda model: TransformedTargetRegressor(
        model, func=lambda y: 5 - y / 10, inverse_func=lambda y: 50 - 10 * y
    ),
    "search": lambda model: GridSearchCV(
        model, {}, cv=CV, scoring=make_forecast_scorer()
    ),
    "vote": lambda model: VotingRegressor([("only", model)]),
}


@pytest.mark.parametrize("n_series", [1, 3])
@pytest.mark.parametrize(("kind", "wrapper"), list(product(FRAMES, WRAPPERS)))
def test_the_score_is_the_same_however_the_data_and_the_model_come(
    kind, wrapper, n_series, rng
):
    frame = pd.concat(sales(seed, f"s{seed}") for seed in range(n_series))
    model = WRAPPERS[wrapper](MODEL if n_series == 1 else PanelForecaster(MODEL))
    expected = by_hand(frame)
    rows = np.arange(len(frame))
    for order in (rows, rows[::-1], rng.permutation(rows)):
        X = frame.iloc[order][["ds"] if n_series == 1 else ["unique_id", "ds"]]
        y = frame["y"].to_numpy()[order]
        assert_allclose(scores(model, FRAMES[kind](X), y), expected)


def without_dates(model):
    kept = make_column_transformer(("passthrough", ["one"]))
    return make_pipeline(kept, model)


@pytest.mark.parametrize("metric", ["mase", "rmsse", "msis", "scaled_pinball_loss"])
def test_dropping_the_dates_changes_no_scale(metric):
    frame = sales(0).assign(one=1.0)
    X, y = frame[["ds", "one"]], frame["y"]
    assert_allclose(
        scores(without_dates(MODEL), X, y, metric), scores(MODEL, X, y, metric)
    )


def test_too_few_test_rows_to_show_the_season_draw_a_warning():
    frame = sales(0).assign(one=1.0)
    with pytest.warns(UserWarning, match="drops the dates.*season_length"):
        scores(
            without_dates(MODEL),
            frame[["ds", "one"]],
            frame["y"],
            cv=RollingOriginSplit(1, test_size=1),
        )


def test_the_splitter_finds_times_on_y_and_in_numbers_called_ds(rng):
    order = rng.permutation(70)
    y = sales(0).set_index("ds")["y"].iloc[order]
    for X in (np.zeros((70, 2)), pd.DataFrame({"ds": order, "launch": DAYS[0]})):
        *_, (train, test) = CV.split(X, y if isinstance(X, np.ndarray) else None)
        assert_array_equal(np.sort(order[test]), np.arange(63, 70))
        assert len(train) == 63
    with pytest.raises(ValueError, match=r"several date columns.*time_col"):
        next(CV.split(pd.DataFrame({"a": DAYS[order], "b": DAYS[::-1]})))


def test_rows_in_time_order_are_counted_as_rows():
    X = pd.DataFrame({"ds": DAYS.repeat(2)})
    ours, theirs = (
        kind(2, test_size=6) for kind in (RollingOriginSplit, TimeSeriesSplit)
    )
    for one, other in zip(ours.split(X), theirs.split(X), strict=True):
        assert_array_equal(np.concatenate(one), np.concatenate(other))
    with pytest.warns(UserWarning, match="same time.*time_col"):
        next(CV.split(X))


@pytest.mark.parametrize("scoring", [None, make_forecast_scorer()])
def test_other_splitters_cannot_leak_in_silence(scoring):
    frame = sales(0)
    X, y = frame[["ds"]], frame["y"]
    middle = [list(KFold(5).split(X))[2]]
    with pytest.warns(UserWarning, match="fitted on times later.*RollingOriginSplit"):
        cross_val_score(HoltES(), X, y, cv=middle, scoring=scoring)
    with pytest.raises(ValueError, match="cv=RollingOriginSplit"):
        cross_val_score(HoltES(), X, y, scoring=scoring, error_score="raise")

    by_id = pd.concat(sales(seed, f"s{seed}") for seed in range(3))
    with pytest.warns(UserWarning, match="fitted on times later"):
        cross_val_score(
            PanelForecaster(HoltES()),
            by_id[["unique_id", "ds"]],
            by_id["y"],
            cv=TimeSeriesSplit(2, test_size=7),
            scoring=scoring,
        )
    found = cross_validate(
        HoltES(), X, y, cv=CV, scoring=scoring, return_train_score=True
    )
    assert np.isfinite(found["train_score"]).all()


@pytest.mark.parametrize(
    "metric", ["mase", "smape", "wape", "bias", "mse", "mae", "msis"]
)
def test_failing_is_no_way_to_win(metric, rng):
    erratic = sales(1, "erratic").assign(y=rng.poisson(0.7, 70) * 1e4)
    frame = pd.concat([sales(0), erratic])
    X, y = frame[["unique_id", "ds"]], frame["y"]

    def score(X, y, **options):
        model = HoltWinters(trend=None, init="heuristic", **options)
        return scores(PanelForecaster(model, on_error="warn"), X, y, metric).mean()

    with pytest.warns(UserWarning, match="series") as caught:
        failing = [score(X, y, seasonal="mul", alpha=alpha) for alpha in (0.1, 0.9)]
    assert any("('erratic') had training rows" in str(w.message) for w in caught)
    assert max(failing) < score(X, y)
    rest = [score(X[:70], y[:70], seasonal="mul", alpha=alpha) for alpha in (0.1, 0.9)]
    assert np.diff(failing) == pytest.approx(np.diff(rest), rel=1e-4)


@pytest.mark.parametrize("loss", ["mse", "sse", "rmse", "mae", "mad", "mape"])
def test_the_scorer_takes_every_loss(loss):
    y = sales(0)["y"]
    X = np.arange(70)[:, None]
    model = SimpleES(loss=loss).fit(X, y)
    assert make_forecast_scorer(loss)(model, X, y) == pytest.approx(-model.loss_)


def test_lost_dates_draw_a_warning(rng):
    y = sales(0).set_index("ds")["y"]
    X = pd.DataFrame({"price": rng.random(70)}, y.index)
    pipeline = make_pipeline(MinMaxScaler(), HoltWinters(regressors="all"))
    with pytest.warns(UserWarning, match="y has dates and X has none.*set_output"):
        pipeline.fit(X[:60], y[:60])
    pipeline.set_output(transform="pandas").fit(X[:60], y[:60])
    assert pipeline.predict(X[65:66])[0] == pytest.approx(pipeline.predict(X[60:])[5])


@pytest.mark.parametrize(
    "name", ["mase", "rmsse", "msis", "scaled_pinball_loss", "smape", "wape", "bias"]
)
def test_a_metric_warns_of_other_dates(name):
    y = sales(0).set_index("ds")["y"]
    forecast = HoltES().fit(y[:60]).forecast(5)
    if name == "msis":
        forecast = pd.concat([forecast - 1, forecast + 1], axis=1)
    train = [y[:60]] if name not in ("smape", "wape", "bias") else []
    with pytest.warns(UserWarning, match="different dates: row 0 is 2024-03-02"):
        by_position = getattr(metrics, name)(y[61:66], forecast, *train)
    assert by_position == getattr(metrics, name)(y[61:66].to_numpy(), forecast, *train)
    assert np.isfinite(getattr(metrics, name)(y[60:65], forecast, *train))


def test_the_aicc_ranks_alike_in_any_unit():
    y = sales(0)["y"].to_numpy()
    models = [
        *(kind(init="textbook") for kind in (SimpleES, HoltES)),
        HoltWinters(season_length=7, init="textbook"),
        HoltWinters(season_length=7),
        MovingAverage(5),
        Naive(7),
    ]
    small, large = ([m.fit(y * unit).aicc_ for m in models] for unit in (0.01, 1000))
    assert_allclose(np.subtract(large, small), 2 * 70 * np.log(1e5))
