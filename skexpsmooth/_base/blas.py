"""Keep linear algebra on one thread.

Our matrices are small and many. NumPy and SciPy each bring a pool of threads, and the two
wait on each other, which makes a fit slower than on one thread.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (the controller only finds libraries that are loaded)
from threadpoolctl import ThreadpoolController

_LOCK = threading.Lock()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A limit may be the whole process's, so only the thread that lowers it restores it."""
    with _LOCK:
        libraries = _libraries()
        paths = [
            library["filepath"]
            for library in libraries.info()
            if library["num_threads"] != 1
        ]
        limit = libraries.select(filepath=paths).limit(limits=1)
    with limit:
        yield
