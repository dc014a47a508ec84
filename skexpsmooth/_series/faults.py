"""What is wrong with some series of a batch, so that the others can go on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import numpy as np

from .._base.arrays import Bools, Ints

T = TypeVar("T")


class Fault(NamedTuple):
    """What is wrong with a series. `period`, if known, fills ``{place}`` in the text."""

    text: str
    period: int | None = None

    def message(self, place: Callable[[int], str], seen: int = 0) -> str:
        """The text, for a batch that began after `seen` periods."""
        if self.period is None:
            return self.text
        return self.text.replace("{place}", place(seen + self.period))


class SeriesError(ValueError):
    """Some series of a batch cannot be handled. The others may be tried again."""

    def __init__(self, faults: dict[int, Fault]) -> None:
        super().__init__(faults)
        self.faults = faults

    def renumbered(self, series: Ints) -> "SeriesError":
        """The same error for the larger batch that `series` were taken from."""
        return SeriesError({int(series[i]): fault for i, fault in self.faults.items()})


def refuse(faulty: Bools, describe: Callable[[int], Fault]) -> None:
    """Raise `SeriesError` for the series marked as faulty, if there are any."""
    if np.count_nonzero(faulty):
        raise SeriesError({i: describe(i) for i in np.flatnonzero(faulty).tolist()})


def skip_failures(
    work: Callable[[Ints], T], labels: Ints, faults: dict[int, Fault]
) -> list[tuple[Ints, T]]:
    """Do `work` for the series that allow it, and add the others to `faults`.

    `work` gets positions in `labels`. Returns the labels left with their result, if any.
    """
    kept = np.arange(len(labels))
    while len(kept):
        try:
            return [(labels[kept], work(kept))]
        except SeriesError as error:
            faults |= error.renumbered(labels[kept]).faults
            kept = np.delete(kept, list(error.faults))
    return []


@contextmanager
def naming_places(place: Callable[[int], str]) -> Iterator[None]:
    """Raise a fault in a lone series as a ValueError that says where it is."""
    try:
        yield
    except SeriesError as error:
        raise ValueError(error.faults[0].message(place)) from None
