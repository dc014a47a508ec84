"""How long a season is."""

from .._base.arrays import Ints
from .._kernel.layout import Seasons
from .._series.batch import Batch, members_of
from .._time.seasons import CalendarSeasons
from .detection import detect_seasons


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
