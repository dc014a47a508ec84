"""The bundled series are the published ones."""

import pytest
from numpy.testing import assert_array_equal
from statsmodels.datasets import nile

from skexpsmooth.datasets import load_airline, load_nile, load_uk_gas


def test_the_nile_is_that_of_statsmodels():
    assert_array_equal(load_nile()[1], nile.load().data["volume"])


@pytest.mark.parametrize(
    ("load", "count", "first", "last"),
    [(load_airline, 144, 112, 432), (load_uk_gas, 108, 160.1, 782.8)],
)
def test_the_others_begin_and_end_as_in_r(load, count, first, last):
    X, y = load()
    assert (len(X), len(y), y[0], y[-1]) == (count, count, first, last)
