"""A level that could not be tuned at first must not stay where it began."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skexpsmooth import (
    BrownES,
    Croston,
    HierarchicalForecaster,
    HoltES,
    HoltWinters,
    PanelForecaster,
    PanelSearchCV,
    SimpleES,
)

MODELS = [
    SimpleES(),
    SimpleES(optimizer="grid"),
    HoltES(damped=True),
    BrownES(),
    HoltWinters(season_length=4),
    Croston(method="classic"),
    Croston(method="tsb"),
]
DRIFT = "alpha was tuned to about 0.*refit.*bounds"


def rows(label, first, values):
    times = first + np.arange(len(values))
    return pd.DataFrame({"unique_id": label, "ds": times, "y": np.array(values, float)})


@pytest.mark.parametrize("before", [0.0, 7.0])
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_a_constant_history_is_tuned_again_however_updates_come(model, before, rng):
    y = np.r_[np.full(30, before), rng.normal(50, 1, 40)]
    X = np.arange(70)[:, None]
    # The last tuning is at 32 values after the change.
    expected = clone(model).fit(X[:62], y[:62]).partial_fit(X[62:], y[62:]).forecast(3)
    assert_allclose(expected, 50, rtol=0.1)
    for step in (1, 7, 50):
        updated = clone(model).fit(X[:20], y[:20])
        for t in range(20, 70, step):
            updated = pickle.loads(pickle.dumps(updated))
            updated.partial_fit(X[t : t + step], y[t : t + step])
        assert_allclose(updated.forecast(3), expected)

    mistyped = np.where(np.arange(70) == 25, 99, y)
    corrected = clone(model).fit(X[:20], y[:20]).partial_fit(X[20:], mistyped[20:])
    corrected.partial_fit(X[25:26], y[25:26], overlap="replace")
    assert_allclose(corrected.forecast(3), expected)


@pytest.mark.parametrize("first", [[2], [2, 3], [2, 3, 2, 2, 3]])
@pytest.mark.parametrize(
    "panel",
    [
        PanelForecaster(SimpleES()),
        PanelForecaster(Croston()),
        PanelSearchCV(SimpleES(), {"loss": ["mse"]}, cv=2),
        HierarchicalForecaster(SimpleES(), levels=[["unique_id"]], method="bottom_up"),
    ],
    ids=repr,
)
def test_a_new_id_follows_its_sales(panel, first):
    old = np.arange(80.0)
    panel = clone(panel).fit(rows("old", 0, old[:20]))
    t = 20
    for sold in [first, *[[50]] * 20]:
        day = rows("old", t, old[t : t + len(sold)]), rows("new", t, sold)
        panel.partial_fit(pd.concat(day))
        t += len(sold)
    forecast = panel.forecast(1).set_index("unique_id")["forecast"]
    assert forecast["new"] == pytest.approx(50, rel=0.1)


def test_other_fits_keep_their_constants(rng):
    y = np.arange(300) + rng.normal(size=300)
    alone = SimpleES().fit(y[:8])
    panel = PanelForecaster(SimpleES()).fit(rows("a", 0, y[:8]))
    panel.partial_fit(rows("b", 0, y[:30]))
    before = alone.alpha_, *panel.results()["alpha"]
    assert min(before) > 0.01
    panel.partial_fit(pd.concat([rows("a", 8, y[8:]), rows("b", 30, y[30:])]))
    assert (alone.partial_fit(y[8:]).alpha_, *panel.results()["alpha"]) == before


def test_given_constants_are_never_tuned():
    model = SimpleES(0.0).fit([2.0] * 5).partial_fit([50.0] * 60)
    assert_allclose(model.forecast(1), 2)


@pytest.mark.parametrize("step", [1, 12])
def test_a_level_that_cannot_follow_warns(step, rng):
    y = 100 + 10 * np.sin(np.arange(48) * np.pi / 6) + rng.normal(0, 2, 48)
    y[36:] += 20
    model = HoltWinters(season_length=12).fit(y[:36])
    assert model.alpha_ == 0
    with pytest.warns(UserWarning, match=DRIFT):
        [model.partial_fit(y[t : t + step]) for t in range(36, 48, step)]
    assert model.alpha_ == 0

    model.set_params(bounds={"alpha": (0.1, 1)}).fit(y[:36]).partial_fit(y[36:])
    assert model.level_ > 110


def test_noise_and_a_lone_outlier_seldom_warn(rng):
    values = rng.normal(100, 5, (160, 400))
    values[130] += 500
    frame = pd.DataFrame(values, pd.date_range("2024", periods=160))
    frame.iloc[120:, :3] += 30
    panel = PanelForecaster(SimpleES(bounds={"alpha": (0, 0.005)})).fit(frame[:100])
    with pytest.warns(UserWarning, match=r"^3 series \(0, 1, 2\)"):
        panel.partial_fit(frame[100:129])
    with pytest.warns(UserWarning, match=r"^3 series \(0, 1, 2\)"):
        panel.partial_fit(frame[129:131])
