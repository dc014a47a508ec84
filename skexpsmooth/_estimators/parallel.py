"""Work handed to joblib, on whichever backend the user has set."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from joblib import effective_n_jobs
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
