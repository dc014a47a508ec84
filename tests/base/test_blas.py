"""Effects are estimated on one BLAS thread, and the user's setting comes back."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from skexpsmooth import AutoES, PanelForecaster
from skexpsmooth._base.blas import one_blas_thread
from skexpsmooth._effects import table
from skexpsmooth._engine import chunks


def counts():
    return {
        pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"
    }


@pytest.fixture(autouse=True)
def two_threads():
    """Whatever the machine's default is, and whatever earlier tests have left."""
    if not counts():
        pytest.skip("threadpoolctl finds no BLAS")
    with threadpool_limits(2, user_api="blas"):
        assert counts() == {2}
        yield


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_a_fit_holds_the_limit_and_gives_it_back(n_jobs, rng, monkeypatch):
    before, seen, estimate = counts(), set(), table.estimate

    def watched(*arguments):
        seen.update(counts())
        return estimate(*arguments)

    monkeypatch.setattr(table, "estimate", watched)
    monkeypatch.setattr(chunks, "_SECONDS", 1e-3)
    days = pd.date_range("2024-01-01", periods=60, name="ds")
    sales = pd.DataFrame(rng.normal(100, 5, (60, 6)), days)
    PanelForecaster(AutoES(holidays={"fair": days[20]}), n_jobs=n_jobs).fit(sales)
    assert (seen, counts()) == ({1}, before)


def test_an_error_gives_it_back():
    before = counts()
    with suppress(KeyboardInterrupt), one_blas_thread():
        assert counts() == {1}
        raise KeyboardInterrupt
    assert counts() == before


def test_threads_may_leave_in_any_order():
    before, first, second = counts(), one_blas_thread(), one_blas_thread()
    with ThreadPoolExecutor(1) as other:
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        other.submit(second.__exit__, None, None, None).result()
    assert counts() == before
