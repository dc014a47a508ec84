import os
import tracemalloc

import numpy as np
import pytest

from skexpsmooth._kernel import dispatch
from skexpsmooth.datasets import load_airline

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture
def use_kernel(monkeypatch):
    """A function that switches this test to the kernel of a given name."""

    def switch(name):
        monkeypatch.setenv("SKEXPSMOOTH_KERNEL", name)
        dispatch.kernel.cache_clear()

    yield switch
    dispatch.kernel.cache_clear()


@pytest.fixture(params=dict.fromkeys([dispatch.kernel_name(), "numpy"]))
def both_kernels(request, use_kernel):
    use_kernel(request.param)


@pytest.fixture
def airline():
    return load_airline()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def peak_bytes():
    """A function that gives the most memory that a call adds."""

    def measure(call):
        tracemalloc.start()
        try:
            call()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    return measure
