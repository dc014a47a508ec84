"""Effects that bend, lag, drift or have labels; and inputs that must not break them."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.preprocessing import scale

from skexpsmooth import AutoES, PanelForecaster, SimpleES

N, H = 500, 30


def days(**columns):
    return pd.DataFrame({"ds": pd.date_range("2022", periods=N + H), **columns})


def fitted(X, truth, rng, noise=0.03):
    y = truth * rng.normal(1, noise, len(X))
    return AutoES(regressors="all").fit(X[:N], y[:N])


def error(model, X, truth):
    return abs(model.predict(X[N:]) - truth[N:]).sum() / truth[N:].sum()


def names(model):
    table = model.effects()
    return table["name"][table["kind"] == "regressor"].tolist()


def test_heating_and_cooling(rng):
    degrees = rng.uniform(-5, 35, N + H)
    truth = 100 + 3 * np.maximum(14 - degrees, 0) + 5 * np.maximum(degrees - 20, 0)
    model = fitted(X := days(degrees=degrees), truth, rng)
    assert error(model, X, truth) < 0.025
    assert any(name.startswith("degrees above") for name in names(model))
    parts = pd.DataFrame(model.explain(X[N:]))
    assert np.corrcoef(parts["degrees"], truth[N:])[0, 1] > 0.98


def test_output_in_proportion_to_a_driver_that_is_often_zero(rng):
    wind = rng.gamma(2, 50, N + H) * (rng.random(N + H) < 0.8)
    model = fitted(X := days(wind=wind), 3 * wind, rng)
    assert error(model, X, 3 * wind) < 0.03
    assert_array_equal(model.predict_interval(X[N:])[wind[N:] == 0], 0)


def test_the_days_after_a_mailing(rng):
    mailing = 1.0 * (rng.random(N + H) < 0.06)
    mailing[[N - 1, N + 9]] = 1
    truth = 200 * np.exp(np.convolve(mailing, [0.5, 0.4, 0.25, 0.1])[: N + H])
    X = days(mailing=mailing)
    y = truth * rng.normal(1, 0.03, N + H)
    model = AutoES(regressors="all").fit(X[:N], y[:N])
    assert "mailing, 2 periods later" in names(model)
    assert_allclose(model.predict(X[N:]), truth[N:], rtol=0.06)
    assert_allclose(model.predict(X[::-1])[::-1], model.predict(X))
    at_once = pickle.loads(pickle.dumps(model)).partial_fit(
        X[N : N + 10], y[N : N + 10]
    )
    for t in range(N, N + 10):
        model.partial_fit(X[t : t + 1], y[t : t + 1])
    assert_allclose(model.predict(X[N + 10 :]), at_once.predict(X[N + 10 :]))
    assert_allclose(model.predict(X[N + 10 :]), truth[N + 10 :], rtol=0.06)


def test_an_effect_that_has_faded(rng):
    offer = 1.0 * (np.arange(N + H) % 5 == 0)
    truth = 100 * (1 + offer * np.interp(np.arange(N + H), [250, 480], [1, 0.2]))
    model = fitted(X := days(offer=offer), truth, rng)
    assert_allclose(
        model.predict(X[N:]), truth[N:], rtol=0.13
    )  # the mean effect is 45% off


def test_a_plain_effect_gets_no_shape(rng):
    n_shaped = 0
    for _ in range(20):
        X = days(price=rng.uniform(4, 6, N + H), offer=rng.random(N + H) < 0.2)
        truth = 100 * np.exp(0.3 * X["offer"] - 0.2 * X["price"])
        n_shaped += names(fitted(X, truth, rng, 0.1)) != ["price", "offer"]
    assert n_shaped <= 1


def test_a_week_that_differs_by_time_of_year(rng):
    dates = pd.date_range("2020", "2023-12-31")
    summer = np.cos(2 * np.pi * (dates.day_of_year - 196) / 365.25).to_numpy()
    truth = 300 * np.exp(0.4 * summer * (dates.day_of_week > 4))
    y = pd.Series(truth * rng.normal(1, 0.04, len(dates)), dates)
    assert_allclose(AutoES().fit(y[:-365]).forecast(365), truth[-365:], rtol=0.1)


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X,
        lambda X: X.astype({"kind": "category"}),
        lambda X: X.astype({"kind": "string"}),
        lambda X: X.assign(kind=pd.Categorical(X["kind"].str.len())),
        pl.from_pandas,
        lambda X: pl.from_pandas(X).cast({"kind": pl.Categorical}),
    ],
    ids=["text", "category", "string", "numbered", "polars", "polars category"],
)
def test_each_label_has_its_effect(convert, rng):
    kind = rng.choice(3, N + H)
    truth = 100 * np.array([1, 2, 0.7])[kind]
    X = convert(days(kind=np.array(["none", "flyer", "closed early"])[kind]))
    model = pickle.loads(pickle.dumps(fitted(X, truth, rng)))
    assert error(model, X, truth) < 0.02
    assert len(names(model)) == 4
    assert {"kind = flyer", "kind = 5"} & set(names(model))


def test_an_unseen_label_warns_and_a_misread_number_is_refused(rng):
    X = days(kind=rng.choice(["a", "b"], N + H))
    model = fitted(X, np.where(X["kind"] == "a", 100, 144), rng)
    with pytest.warns(
        UserWarning, match="'kind' has a label at row 0 that training did not"
    ):
        assert model.predict(X[-1:].assign(kind="c")) == pytest.approx(120, rel=0.03)
    y = rng.normal(size=N + H)
    with pytest.raises(ValueError, match="has the text 'n/a' at row 1"):
        AutoES(regressors="all").fit(
            days(price=["4.5", "n/a", *["5"] * (N + H - 2)]), y
        )
    with pytest.raises(ValueError, match="530 different labels, and the limit is 200"):
        AutoES(regressors="all").fit(days(note=[f"no. {k}" for k in range(N + H)]), y)
    with pytest.raises(ValueError, match="must hold numbers"):
        SimpleES(regressors="all").fit(X, y)


@pytest.mark.parametrize("other", ["Café", "cafe\u0301", "ca fé"])
def test_labels_that_look_alike_are_named(other, rng):
    X = days(kind=rng.choice(["café", "tea", other], N + H))
    with pytest.warns(UserWarning, match="'kind' has labels that differ only.*'café'"):
        fitted(X, np.full(N + H, 100), rng)


def test_future_rows_of_an_id_that_only_looks_alike(rng):
    X = days(price=rng.random(N + H)).assign(unique_id="café", y=rng.random(N + H))
    panel = PanelForecaster(AutoES(regressors=["price"]), time_col=X.columns[0])
    future = X[N:].assign(unique_id="cafe\u0301").drop(columns="y")
    with pytest.raises(ValueError, match=r"look alike.*'café' and 'cafe\\u0301'"):
        panel.fit(X[:N]).forecast(H, future)


def test_a_pool_lends_a_label_s_effect(rng):
    frame = pd.concat(
        days(unique_id=i, kind=rng.choice(["a", "b"], N + H)) for i in range(6)
    )
    frame.loc[(frame["unique_id"] == 0) & (frame.index < N), "kind"] = "a"
    truth = np.where(frame["kind"] == "a", 100, 150)
    frame["y"], is_past = truth * rng.normal(1, 0.05, len(frame)), frame.index < N
    panel = PanelForecaster(AutoES(regressors=["kind"]), pool=True).fit(frame[is_past])
    with pytest.warns(UserWarning, match="unless the series' pool knows it"):
        assert_allclose(panel.predict(frame[~is_past]), truth[~is_past], rtol=0.1)


def test_many_useless_columns_beside_a_short_history(rng):
    errors = []
    for _ in range(15):
        X, y = rng.normal(size=(58, 12)), rng.normal(500, 40, 50)
        X[50:] = X[:8]
        models = (AutoES(1, regressors=used).fit(X[:50], y) for used in ("all", []))
        errors.append([abs(model.predict(X[50:]) - 500).mean() for model in models])
    assert np.divide(*np.mean(errors, axis=0)) < 1.33


@pytest.mark.parametrize("slip", [50, -999])
def test_one_mistyped_price(slip, rng):
    price = rng.choice([4, 4.5, 5], N + H)
    truth = 100 * (price / 5) ** -2
    X = days(price=np.where(np.arange(N + H) == 77, slip, price))
    assert error(fitted(X, truth, rng), X, truth) < 0.02


def test_beyond_its_range_an_effect_goes_on_as_a_line(rng):
    spend = rng.uniform(0, 1000, N + H)
    model = fitted(X := days(spend=spend), 100 + spend / 10, rng)
    far = X[N : N + 2].assign(spend=[1000, 10_000])
    with pytest.warns(UserWarning, match="'spend' is 10000 at row 1.*as a line"):
        forecast, (lower, upper) = model.predict(far), model.predict_interval(far).T
    assert_allclose(forecast, [200, 1100], rtol=0.25)
    shares = (upper - lower) / forecast
    assert shares[1] > 4 * shares[0]


@pytest.mark.parametrize("stray", [0, 3, -30, 1000])
@pytest.mark.parametrize("convert", [np.asarray, scale, lambda flag: 7 - 2 * flag])
def test_a_closing_survives_a_stray_sale_and_any_coding(stray, convert, rng):
    flag = np.r_[1.0 * (rng.random(N + H - 2) > 0.08), 1, 0]
    y = rng.poisson(1000 * flag)
    y[flag.argmin()] = stray
    X = days(open=convert(flag))
    limits = AutoES(regressors="all").fit(X[:N], y[:N]).predict_interval(X[-2:], 0.9)
    assert 80 < np.ptp(limits[0]) < 150
    assert_array_equal(limits[1], 0)


def test_a_slow_seller_keeps_its_zeros(rng):
    X = days(price=rng.choice([2.5, 3], N + H), flag=rng.random(N + H) < 0.3)
    y = rng.poisson(0.2, N)
    y[200] = 40
    model = AutoES(regressors="all").fit(X[:N], y)
    assert model.predict_quantiles(X[N:], [0.9]).max() <= 2
