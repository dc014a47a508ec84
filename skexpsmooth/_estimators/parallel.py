"""Work in parallel: on whichever backend of joblib the user has set, or on threads."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from joblib import effective_n_jobs
from joblib.parallel import ThreadingBackend
from sklearn.utils.parallel import Parallel, delayed


@contextmanager
def in_parallel(
    work: Callable[..., Any], calls: Iterable[tuple], n_jobs: int | None, **options: Any
) -> Iterator[Iterator[Any]]:
    """Yield the results in order, as they come. Leaving early drops what is left."""
    if effective_n_jobs(n_jobs) == 1:
        yield (work(*arguments) for arguments in calls)
        return
    try:
        runner = Parallel(n_jobs, return_as="generator", **options)
    except ValueError:  # some backends can only return all results at once
        runner = Parallel(n_jobs, **options)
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
    """As `map`, for work that shares memory and may be short: joblib polls every 10 ms."""
    count = min(ThreadingBackend().effective_n_jobs(n_jobs), len(items))
    if count < 2:
        return map(work, items)
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(work, items))
