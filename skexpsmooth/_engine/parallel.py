"""Work in parallel: on whichever backend of joblib the user has set, or on threads."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import starmap
from typing import Any

from joblib.parallel import ThreadingBackend, get_active_backend
from sklearn.utils.parallel import Parallel, delayed

from .._base.blas import one_blas_thread


def count_workers(n_jobs: int | None, prefer: str | None = "threads") -> int:
    """On the backend that will do the work. `n_jobs=None` is as `parallel_config` says."""
    backend, configured = get_active_backend(prefer=prefer)
    if n_jobs is None:
        # joblib forgets a configured number as it switches to the preferred backend.
        n_jobs = get_active_backend()[1] or configured or backend.default_n_jobs
    return int(backend.effective_n_jobs(n_jobs))


@contextmanager
def in_parallel(
    work: Callable[..., Any],
    calls: Iterable[tuple],
    n_jobs: int | None,
    prefer: str | None = None,
) -> Iterator[Iterator[Any]]:
    """Yield the results in order, as they come. Leaving early drops what is left."""
    if (count := count_workers(n_jobs, prefer)) == 1:
        yield starmap(work, calls)
        return
    if prefer and type(get_active_backend(prefer=prefer)[0]) is ThreadingBackend:
        with _threads(count) as pool:
            yield pool.map(lambda arguments: work(*arguments), calls)
        return
    try:
        runner = Parallel(n_jobs, return_as="generator", prefer=prefer)
    except ValueError:  # some backends can only return all results at once
        runner = Parallel(n_jobs, prefer=prefer)
    results = runner(delayed(work)(*arguments) for arguments in calls)
    try:
        yield iter(results)
    finally:
        if not isinstance(results, list):
            # Unlike close(), this does not warn that results go unused.
            with suppress(InterruptedError):
                results.throw(InterruptedError())


def on_threads(
    n_jobs: int | None, work: Callable[[Any], Any], items: list[Any]
) -> Iterable[Any]:
    """As `map`, for work that shares memory."""
    if n_jobs is None:
        n_jobs = get_active_backend()[1] or 1
    count = min(ThreadingBackend().effective_n_jobs(n_jobs), len(items))
    if count < 2:
        return map(work, items)
    with _threads(count) as pool:
        return list(pool.map(work, items))


@contextmanager
def _threads(count: int) -> Iterator[ThreadPoolExecutor]:
    """joblib's own are polled every 10 ms. Ctrl-C does not wait for running work."""
    pool = ThreadPoolExecutor(count)
    try:
        with one_blas_thread():
            yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
