"""Each method against its textbook formula, with dense matrices."""

import numpy as np
import pytest
from long_frames import LEVELS, tree_frame
from numpy.testing import assert_allclose

from skexpsmooth import HierarchicalForecaster, SimpleES

FRAME = tree_frame()
KEYS = ["state", "region", "purpose"]


def reconciled(method):
    model = HierarchicalForecaster(SimpleES(), levels=LEVELS, method=method)
    return model.fit(FRAME).forecast(3)["forecast"].to_numpy().reshape(-1, 3), model


def ingredients(model):
    """The summing matrix, and base forecasts and errors from sums made by pandas."""
    ids = list(model.estimators_)
    items = [own for own in ids if None not in own]
    summing = [
        [all(a in (None, b) for a, b in zip(own, item, strict=True)) for item in items]
        for own in ids
    ]
    wide = FRAME.pivot_table("y", KEYS, "ds").loc[items].to_numpy()
    fits = [SimpleES().fit(y) for y in summing @ wide]
    errors = np.array([own.components()["error"] for own in fits])
    errors = errors[:, ~np.isnan(errors[0])]
    return 1.0 * np.array(summing), np.array([own.forecast(3) for own in fits]), errors


def shrunk_covariance(errors):
    n = errors.shape[1]
    scores = (errors - errors.mean(1, keepdims=True)) / errors.std(1, keepdims=True)
    products = scores[:, None] * scores
    off = ~np.eye(len(errors), dtype=bool)
    share = products.var(2, ddof=1)[off].sum() / n / (products.mean(2)[off] ** 2).sum()
    assert 0.01 < share < 0.99
    return np.cov(errors) * np.where(off, 1 - share, 1)


COVARIANCES = {
    "ols": lambda errors: np.eye(len(errors)),
    "wls": lambda errors: np.diag((errors**2).mean(axis=1)),
    "mint": shrunk_covariance,
    "auto": shrunk_covariance,
}


@pytest.mark.parametrize("method", COVARIANCES)
def test_least_squares(method):
    forecasts, model = reconciled(method)
    S, base, errors = ingredients(model)
    weights = S.T @ np.linalg.inv(COVARIANCES[method](errors))
    assert_allclose(
        forecasts, S @ np.linalg.solve(weights @ S, weights @ base), rtol=1e-6
    )
    assert abs(forecasts - base).max() > 0.05


def test_bottom_up():
    forecasts, model = reconciled("bottom_up")
    S, base, _ = ingredients(model)
    is_item = [None not in own for own in model.estimators_]
    assert_allclose(forecasts, S @ base[is_item], rtol=1e-6)


def test_top_down():
    forecasts, model = reconciled("top_down")
    ids = list(model.estimators_)
    base = dict(zip(ids, ingredients(model)[1], strict=True))
    expected = base[None, None, None]
    item = ("north", "n1", "work")
    for depth in (1, 2, 3):
        own = (*item[:depth], *[None] * (3 - depth))
        siblings = [
            other
            for other in ids
            if other[: depth - 1] == own[: depth - 1]
            and other[depth - 1] is not None
            and other[depth:] == own[depth:]
        ]
        expected = expected * base[own] / sum(base[other] for other in siblings)
    assert_allclose(forecasts[ids.index(item)], expected, rtol=1e-6)
    assert_allclose(forecasts[0], base[None, None, None], rtol=1e-6)
