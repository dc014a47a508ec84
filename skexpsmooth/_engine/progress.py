"""A progress bar: tqdm's if it is installed, else a plain one."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(total: int, unit: str, verbose: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with the number of units just finished."""
    if not verbose:
        yield lambda count: None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        tqdm = _PlainBar
    bar = tqdm(total=total, unit=unit)
    try:
        yield bar.update
    finally:
        bar.close()


class _PlainBar:
    def __init__(self, total: int, unit: str) -> None:
        self.total, self.unit, self.done = total, unit, 0
        self.update(0)

    def update(self, count: int) -> None:
        self.done += count
        bar = "#" * (30 * self.done // max(self.total, 1))
        line = f"\r[{bar:30}] {self.done}/{self.total} {self.unit}"
        print(line, end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        print(file=sys.stderr)
