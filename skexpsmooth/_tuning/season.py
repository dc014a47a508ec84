"""How long a season is."""

from functools import lru_cache
from typing import NamedTuple

from .._recursion.layout import Ints, Seasons
from .._series.batch import Batch, members_of
from .season_detection import detect_seasons


class CalendarSeasons(NamedTuple):
    """What a calendar says of seasons, in periods."""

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


def seasons_of(
    given: tuple[float, ...] | None, batch: Batch, calendar: CalendarSeasons
) -> list[tuple[Seasons, Ints]]:
    """The user's seasons, else the calendar's one, else that in the values; and whose."""
    if given is not None or calendar.usual > 1:
        seasons = calendar.in_periods((calendar.usual,) if given is None else given)
        return [(seasons, batch.numbers)]
    found = members_of(detect_seasons(batch))
    return [(Seasons((m,) if m > 1 else ()), series) for m, series in found]


def season_cost(
    given: tuple[float, ...] | None, calendar: CalendarSeasons
) -> tuple[int, float]:
    """A likely result of `seasons_of`, and its rough seconds for a series."""
    if given is None and calendar.usual == 1:
        return 12, 4e-5
    return (calendar.usual if given is None else round(sum(given)) or 1), 0
