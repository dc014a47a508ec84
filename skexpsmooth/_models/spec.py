"""What the estimators ask of a model before it has seen data."""

from collections.abc import Callable
from typing import Any, TypeVar

from .._recursion.layout import Bools, Ints, Seasons
from .._series.batch import Batch
from .._series.faults import SeriesError
from .._tuning.season import CalendarSeasons, seasons_of
from .fit import Fit

T = TypeVar("T")
SeasonLengths = tuple[float, ...] | None  # None to work them out


class Spec:
    """A model's specification: checked options, and no data.

    A subclass supplies `fit`, or `fit_all` if it groups the series in its own way.
    """

    season_lengths: SeasonLengths

    def fit(self, batch: Batch, seasons: Seasons, alone: bool) -> Fit:
        """Fit every series, or raise `SeriesError` for those that cannot be fitted.

        `alone` is false in a panel, which skips what only pays for one series.
        """
        raise NotImplementedError

    def fit_all(
        self, batch: Batch, calendar: CalendarSeasons, alone: bool
    ) -> list[tuple[Ints, Fit]]:
        """As `fit`, in groups of series that share their seasons."""
        return [
            (series, in_part(self.fit, batch, series, seasons, alone))
            for seasons, series in seasons_of(self.season_lengths, batch, calendar)
        ]

    def cost(self, calendar: CalendarSeasons, n_regressors: int) -> tuple[float, float]:
        """Rough seconds for each series and for each value, to size chunks of work."""
        return 1e-6, 1e-7

    def warnings(self, fit: Fit, batch: Batch) -> dict[str, Bools]:
        """What to tell the user of a new fit, each with the series that it is about."""
        return {}


def in_part(work: Callable[..., T], batch: Batch, series: Ints, *arguments: Any) -> T:
    """Do the work for some series. Their faults are numbered as in the whole batch."""
    try:
        return work(batch.take(series), *arguments)
    except SeriesError as error:
        raise error.renumbered(series) from None
