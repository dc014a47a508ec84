"""Launches, lead times and what to look at."""

import numpy as np
import pandas as pd
import pytest
from long_frames import wide_panel
from numpy.testing import assert_allclose, assert_array_equal

from skexpsmooth import AutoES, PanelForecaster, SimpleES


def catalogue(rng, count):
    months = pd.date_range("2020", periods=25, freq="MS")
    return pd.concat(
        pd.DataFrame(
            {"unique_id": f"{group} {i}", "group": group, "ds": months}
        ).assign(y=size * rng.lognormal(0, 0.5) * rng.normal(1, 0.1, 25))
        for group, size in [("bolt", 10), ("engine", 1000)]
        for i in range(count)
    )


def test_a_launch_gets_its_group_s_forecast_and_spread(rng):
    known, new = catalogue(rng, 40).drop(24), catalogue(rng, 200).loc[24]
    panel = PanelForecaster(AutoES(), pool=["group"], unseen="mean").fit(known)
    X = new.assign(unique_id="new " + new["unique_id"]).drop(columns="y")
    means = panel.forecast(1)["forecast"].to_numpy().reshape(2, 40).mean(axis=1)
    assert_allclose(panel.predict(X), means.repeat(200))
    assert new["y"].between(*panel.predict_interval(X, 0.9).T).mean() == pytest.approx(
        0.9, abs=0.07
    )
    assert_allclose(
        panel.predict(X, return_std=True)[1] / means.repeat(200), 0.55, rtol=0.3
    )
    with pytest.warns(UserWarning, match="No fitted series is in the group .'nut',"):
        assert panel.predict(X[:1].assign(group="nut")) == pytest.approx(means.mean())


@pytest.mark.parametrize("convert", [dict, pd.Series])
def test_each_id_has_its_lead_time(convert, rng):
    panel = wide_panel(AutoES(), rng.normal(50, 5, (4, 60)))
    leads = {3: 2, 0: 10, 1: 2}
    table = panel.forecast_total(convert(leads), [0.5, 0.9])
    assert table["unique_id"].tolist() == [0, 1, 3]
    for row in table.itertuples():
        alone = panel.forecast_total(leads[row.unique_id], [0.9], ids=[row.unique_id])
        assert row.q_90 == pytest.approx(alone["q_90"].item())
    with pytest.raises(ValueError, match="h has None for the id 2"):
        panel.forecast_total(convert(leads), [0.9], ids=[2])
    with pytest.raises(ValueError, match=r"h has 1\.5 for the id 0"):
        panel.forecast_total(convert({0: 1.5}), [0.9])
    with pytest.raises(ValueError, match="h lists 1 id"):
        panel.forecast_total(convert({9: 1}), [0.9])


@pytest.mark.parametrize("model", [AutoES(), SimpleES(0.1)], ids=str)
def test_results_show_the_series_that_has_gone_astray(model, rng):
    y = rng.normal(100, 5, (6, 120))
    y[4, [-9, -6, -4]] += 60
    panel = wide_panel(model, y)
    results, recent = panel.results(), panel.components().groupby("unique_id").tail(12)
    assert results["recent_error"].idxmax() == results["n_outside"].idxmax() == 4
    errors = recent["error"].abs().groupby(recent["unique_id"]).mean()
    assert_allclose(results["recent_error"], errors / abs(np.diff(y)).mean(axis=1))
    inside = recent["y"].between(*panel.predict_interval(recent[["unique_id", "ds"]]).T)
    assert_array_equal(
        results["n_outside"], (~inside).groupby(recent["unique_id"]).sum()
    )


def test_after_warns_of_a_series_that_ended_long_ago(rng):
    frame = catalogue(rng, 2).drop(columns="group")
    panel = PanelForecaster(AutoES()).fit(
        frame[(frame["unique_id"] != "bolt 1") | (frame.index < 8)]
    )
    with pytest.warns(UserWarning, match=r"1 series \('bolt 1'\) stop over 12 steps"):
        panel.forecast(1, after="2022-01-01")
