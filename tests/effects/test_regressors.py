"""y = X @ coef_ + the smoothed series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import seasonal_series
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from skexpsmooth import BrownES, HoltES, HoltWinters, RollingOriginSplit, SimpleES

RNG = np.random.default_rng(1)
SHOP = pd.DataFrame(
    {
        "date": pd.date_range("2010", periods=132, freq="MS"),
        "promotion": RNG.choice(["none", "flyer", "tv"], 132),
        "price": RNG.normal(20, 2, 132),
    }
)
LIFT = SHOP.promotion.map({"none": 0, "flyer": 12, "tv": 30}).to_numpy(float)
SALES = 100 + seasonal_series(132, 12) + LIFT - 4 * SHOP.price.to_numpy()
NUMERIC = SHOP[["date", "price"]].assign(lift=LIFT)


def test_pipeline_in_a_search_recovers_the_coefficients():
    features = ColumnTransformer(
        [
            ("promotion", OneHotEncoder(sparse_output=False), ["promotion"]),
            ("price", StandardScaler(), ["price"]),
            ("date", "passthrough", ["date"]),
        ]
    ).set_output(transform="pandas")
    search = GridSearchCV(
        Pipeline([("features", features), ("model", HoltWinters(seasonal="mul"))]),
        {"model__regressors": ["all", []]},
        cv=RollingOriginSplit(3, test_size=12),
        scoring="neg_mean_absolute_error",
        error_score="raise",
    ).fit(SHOP, SALES)
    with_them, without = -search.cv_results_["mean_test_score"]
    assert with_them < without / 2
    flyer, none, tv, price = search.best_estimator_[-1].coef_
    assert_allclose(
        [flyer - none, tv - none, price / SHOP.price.std(ddof=0)],
        [12, 30, -4],
        rtol=0.08,
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"loss": "mae"},
        {"loss": "mape"},
        {"init": "textbook"},
        {"optimizer": "grid", "grid": 0.1},
        {"seasonal": "mul", "trend": "mul"},
    ],
    ids=str,
)
def test_every_way_to_tune(options):
    model = HoltWinters(regressors="all", **options).fit(NUMERIC, SALES)
    assert_allclose(model.coef_, [-4, 1], rtol=0.08)
    assert_allclose(model.predict(NUMERIC)[12:], model.fitted_values_[12:])
    if "grid" in options:
        assert model.loss_ == pytest.approx(model.grid_results_["loss"].min())


@pytest.mark.usefixtures("both_kernels")
def test_with_no_smoothing_it_is_least_squares():
    design = np.c_[NUMERIC[["price", "lift"]], np.ones(132), np.arange(132)]
    coef, sse, *_ = np.linalg.lstsq(design, SALES, rcond=None)
    model = HoltES(0, 0, regressors=["price", "lift"]).fit(NUMERIC, SALES)
    assert_allclose(model.coef_, coef[:2], rtol=1e-4)
    assert model.sigma2_ == pytest.approx(sse[0] / (132 - 4 - 2))


def test_the_rest_is_smoothed_as_a_series_of_its_own():
    model = BrownES(0.3, init="textbook", regressors="all").fit(
        NUMERIC[:120], SALES[:120]
    )
    effect = NUMERIC[["price", "lift"]].to_numpy() @ model.coef_
    rest = BrownES(0.3, init="textbook").fit((SALES - effect)[:120])
    assert_allclose(model.predict(NUMERIC[120:]), rest.forecast(12) + effect[120:])
    assert_allclose(model.components()["regression"], effect[:120])


def test_collinear_and_constant_columns():
    plain = HoltWinters(regressors="all").fit(NUMERIC[:120], SALES[:120])
    X = NUMERIC.assign(cents=100 * NUMERIC.price, one=1.0, zero=0)
    model = HoltWinters(regressors="all").fit(X[:120], SALES[:120])
    assert_allclose(model.predict(X[120:]), plain.predict(NUMERIC[120:]), rtol=1e-4)
    assert model.coef_[-2:].tolist() == [0, 0]
    only_constant = SimpleES(regressors=["one"]).fit(X, SALES)
    assert_allclose(
        only_constant.forecast(2, X[["one"]][:2]), SimpleES().fit(SALES).forecast(2)
    )


def test_columns_that_trend_and_season_also_explain():
    X = NUMERIC.assign(t=np.arange(132), december=NUMERIC.date.dt.month == 12)
    model = HoltWinters(regressors="all").fit(X[:120], SALES[:120])
    plain = HoltWinters(regressors="all").fit(NUMERIC[:120], SALES[:120])
    assert_allclose(model.predict(X[120:]), plain.predict(NUMERIC[120:]), rtol=1e-3)


def test_units_do_not_matter():
    model = HoltWinters(regressors="all").fit(NUMERIC, SALES)
    scaled = HoltWinters(regressors="all").fit(
        NUMERIC.assign(lift=LIFT * 1e-8), SALES * 1e6
    )
    assert_allclose(scaled.coef_, model.coef_ * [1e6, 1e14], rtol=1e-4)


def test_shuffled_rows_and_skipped_periods(rng):
    rows = rng.permutation(np.delete(np.arange(132), [7, 50]))
    model = HoltWinters(regressors="all").fit(NUMERIC.iloc[rows], SALES[rows])
    holes = np.where(np.isin(np.arange(132), rows), SALES, np.nan)
    assert_allclose(
        model.coef_, HoltWinters(regressors="all").fit(NUMERIC, holes).coef_
    )


def test_forms_of_future_rows():
    model = HoltWinters(regressors="all").fit(NUMERIC[:120], SALES[:120])
    future = NUMERIC[120:]
    for X in (
        future,
        future[::-1],
        future[["lift", "price"]],
        future[["price", "lift"]].to_numpy(),
    ):
        assert_allclose(model.forecast(12, X), model.predict(future))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.forecast(3), r"regressors \['price', 'lift'\].*forecast\(h, X\)"),
        (lambda m: m.predict(3), "needs their values"),
        (lambda m: m.predict(NUMERIC[["date"]]), "needs their values"),
        (lambda m: m.predict(NUMERIC.date), "needs their values"),
        (lambda m: m.partial_fit([1.0]), "needs their values"),
        (lambda m: m.forecast(12, NUMERIC[120:][["price"]]), "needs their values"),
        (lambda m: m.predict(NUMERIC.assign(price=np.nan)), "'price' is NaN at row 0"),
        (lambda m: m.forecast(3, NUMERIC[120:]), "12 rows, but h is 3"),
        (lambda m: m.forecast(3, NUMERIC[122:125]), "not the 3 steps that follow"),
        (lambda m: m.fit(SHOP, SALES), "'promotion'.*text.*encode"),
        (lambda m: m.set_params(regressors=["cost"]).fit(SHOP, SALES), "column 'cost'"),
        (lambda m: m.set_params(regressors=["date"]).fit(SHOP, SALES), "says when"),
        (
            lambda m: m.set_params(regressors="price").fit(SHOP, SALES),
            "list of columns",
        ),
    ],
)
def test_errors(call, message):
    model = SimpleES(regressors="all").fit(NUMERIC[:120], SALES[:120])
    with pytest.raises(ValueError, match=message):
        call(model)


@pytest.mark.parametrize(
    ("seed", "released"),
    [(43, [90.9893, 42.806, 25.5836]), (299, [26.2053, 24.2316, 25.9439])],
)
def test_a_loss_with_many_minima_ends_at_the_one_of_version_0_1(seed, released):
    rng = np.random.default_rng(seed)
    X = np.c_[rng.normal(size=51), rng.random(51) < 0.2, np.ones(51)]
    y = np.exp(5 + rng.normal(0, 0.5, 48).cumsum() * 0.5 + rng.normal(0, 0.3, 48))
    model = HoltWinters(season_length=12, seasonal="mul", regressors="all")
    assert_allclose(model.fit(X[:48], y.round()).predict(X[48:]), released, rtol=5e-4)
