"""What the estimators ask of a model before it has seen data."""

from .._base.arrays import Bools, Ints
from .._kernel.layout import Seasons
from .._seasons.detection import detect_seasons
from .._series.batch import Batch, members_of
from .._series.faults import SeriesError
from .._time.dating import Dating
from .._time.holidays import Source
from .._time.seasons import CalendarSeasons, SeasonLengths
from .._tuning.retuning import constant_periods, first_values, tuning_periods
from .fit import Fit

Fits = list[tuple[Ints, Fit]]  # each with the series that it is for


class Spec:
    """A model's specification: checked options, and no data.

    A subclass supplies `fit`, or `fit_all` if it groups the series in its own way.
    """

    season_lengths: SeasonLengths
    holidays: tuple[Source, ...] = ()

    @property
    def tunes_constants(self) -> bool:
        """Whether a fit tunes constants that updates then keep."""
        return False

    @property
    def tunes_alpha(self) -> bool:
        return False

    def periods_to_fit(self, history: Batch, n_first: Ints) -> Ints:
        """What a fit on `n_first` periods stands on, after updates with the rest."""
        if not self.tunes_constants:
            return n_first
        n_constant = constant_periods(history, first_values(history))
        return tuning_periods(history.lengths, n_constant, n_first)

    def fit(self, batch: Batch, seasons: Seasons, alone: bool) -> Fit:
        """Fit every series, or raise `SeriesError` for those that cannot be fitted.

        `alone` is false in a panel, which skips what only pays for one series.
        """
        raise NotImplementedError

    def fit_all(
        self,
        batch: Batch,
        calendar: CalendarSeasons,
        alone: bool,
        dating: Dating | None = None,
    ) -> Fits:
        """As `fit`, in groups of series that share their seasons."""
        fits = []
        for seasons, series in self.seasons_of(batch, calendar):
            try:
                fits.append((series, self.fit(batch.take(series), seasons, alone)))
            except SeriesError as error:
                raise error.renumbered(series) from None
        return fits

    def seasons_of(
        self, batch: Batch, calendar: CalendarSeasons
    ) -> list[tuple[Seasons, Ints]]:
        """The user's seasons, else the calendar's, else one in the values; and whose."""
        given = self.season_lengths
        if given is not None or calendar.usual > 1:
            seasons = calendar.in_periods((calendar.usual,) if given is None else given)
            return [(seasons, batch.numbers)]
        found = members_of(detect_seasons(batch))
        return [(Seasons((m,) if m > 1 else ()), series) for m, series in found]

    def cost(self, calendar: CalendarSeasons, n_regressors: int) -> tuple[float, float]:
        """Rough seconds for each series and for each value, to size chunks of work."""
        return 1e-6, 1e-7

    def uses_dates(self) -> bool:
        """Whether `fit_all` is to be given the `Dating`."""
        return False

    def features(self) -> list[bool]:
        """Which of forecast, level, trend and season such a model has."""
        return [True, True, False, False]

    def warnings(self, fit: Fit, batch: Batch) -> dict[str, Bools]:
        """What to tell the user of a new fit, each with the series that it is about."""
        return {}

    def warnings_by_series(
        self, fit: Fit, batch: Batch, series: Ints
    ) -> dict[str, list[int]]:
        """Those that are about any of `series`, which numbers the batch."""
        found = self.warnings(fit, batch).items()
        return {text: series[about].tolist() for text, about in found if about.any()}


def season_cost(
    given: tuple[float, ...] | None, calendar: CalendarSeasons
) -> tuple[int, float]:
    """A likely result of `Spec.seasons_of`, and its rough seconds for a series."""
    if given is None and calendar.usual == 1:
        return 12, 4e-5
    return (calendar.usual if given is None else round(sum(given)) or 1), 0
