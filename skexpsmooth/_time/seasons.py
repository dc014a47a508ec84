"""What a calendar says of seasons."""

from functools import lru_cache
from typing import NamedTuple

from .._kernel.layout import Seasons

SeasonLengths = tuple[float, ...] | None  # None to work them out


class CalendarSeasons(NamedTuple):
    """All lengths are in periods."""

    usual: int = 1  # the one season that a classical model takes; 1 for none
    cycles: tuple[int, ...] = ()  # all that it suggests of whole length, shortest first
    year: float = 0  # its length, if it is a smooth season
    horizon: int = 0  # how far such data is usually forecast, if not step by step
    day: int = 1  # its length, in data that is finer
    # Where some times are closed: a day and a week in steps of the clock, and in periods.
    synonyms: tuple[tuple[int, int], ...] = ()

    def in_periods(self, lengths: tuple[float, ...]) -> Seasons:
        return _in_periods(lengths, self.synonyms)


@lru_cache(maxsize=256)
def _in_periods(
    lengths: tuple[float, ...], synonyms: tuple[tuple[float, float], ...]
) -> Seasons:
    periods = {dict(synonyms).get(length, length) for length in lengths}
    return Seasons(tuple(sorted(periods - {1})))
