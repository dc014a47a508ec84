"""`AutoES` from top to bottom: check, take the steps, fit the members."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._base.arrays import Ints
from ..._base.record import record
from ..._distributions.value_range import check_range
from ..._screening.findings import Findings
from ..._series.batch import Batch, Observed, members_of_rows
from ..._series.checks import check_series, quiet_if_vast
from ..._series.faults import Fault, SeriesError, refuse
from ..._time.dating import Dating
from ..._time.seasons import CalendarSeasons
from ..spec import Fits, Spec, season_cost
from . import censoring
from .adjustments import Adjustments
from .blending import family_shares, fit_blend
from .options import AutoOptions
from .pooling import NO_PRIOR, GroupPrior, GroupSummary, combine, summarize
from .prepared import Prepared
from .schedule import Changes, periods_to_fit
from .steps import STEPS


@record
class AutoSpec(AutoOptions, Spec):
    def fit_all(
        self,
        batch: Batch,
        calendar: CalendarSeasons,
        alone: bool,
        dating: Dating | None = None,
    ) -> Fits:
        check_series(Observed(censoring.without_empty_shelves(batch)))
        self._check(batch, dating)
        if batch.censored is None:
            return self._fit_demand(batch, calendar, dating)
        demand = self._demand(batch, calendar, dating)
        found, changes = censoring.by_series(batch, demand), Changes.of(batch)
        return [
            (series, replace(fit, imputed=found[series], changes=changes.take(series)))
            for series, fit in self._fit_demand(demand, calendar, dating)
        ]

    def _demand(
        self, batch: Batch, calendar: CalendarSeasons, dating: Dating | None
    ) -> Batch:
        def fit_some(part: Batch, series: Ints) -> Fits:
            with _faults_renumbered(series):
                return self._fit_demand(part, calendar, dating and dating.take(series))

        with quiet_if_vast(batch):
            return censoring.imputed(
                batch, fit_some, (self.value_range or (0, np.inf))[1]
            )

    def _fit_demand(
        self, batch: Batch, calendar: CalendarSeasons, dating: Dating | None
    ) -> list[tuple[Ints, Any]]:
        fits = []
        with quiet_if_vast(batch):
            for group in self.prepared(batch, calendar, dating):
                shares = family_shares(group, self)
                for _, items in members_of_rows(shares > 0):
                    part = group.take(items)
                    with _faults_renumbered(part.series):
                        fits.append((part.series, fit_blend(part, shares[items], self)))
        return fits

    def prepared(
        self, batch: Batch, calendar: CalendarSeasons, dating: Dating | None
    ) -> list[Prepared]:
        """The series after all `STEPS`, in groups that are treated alike."""
        nothing, zeros = Adjustments(Findings.none(len(batch))), np.zeros(len(batch))
        groups = [
            Prepared(
                batch.numbers, batch, calendar, dating, batch, batch, nothing, zeros
            )
        ]
        for step in STEPS:
            groups = [part for group in groups for part in step(group, self)]
        return groups

    def periods_to_fit(self, history: Batch, n_first: Ints) -> Ints:
        return periods_to_fit(history, n_first)

    def cost(self, calendar: CalendarSeasons, n_regressors: int) -> tuple[float, float]:
        period, per_series = season_cost(self.season_lengths, calendar)
        per_value = 2e-6 if period > 1 else 1e-6
        per_value += 5e-6 if self.holidays or n_regressors else 0
        return per_series + (1e-3 if calendar.horizon else 2e-5), per_value

    def uses_dates(self) -> bool:
        return True

    def features(self) -> list[bool]:
        return [True] * 4

    def summarize(
        self, batch: Batch, calendar: CalendarSeasons, dating: Dating
    ) -> GroupSummary:
        """What these series tell of their group."""
        check_series(Observed(censoring.without_empty_shelves(batch)))
        self._check(batch, dating)
        plain = replace(self, value_range=None, prior=NO_PRIOR)
        batch = plain._demand(batch, calendar, dating)
        fit_alone = partial(plain.fit_all, calendar=calendar, alone=False)
        with quiet_if_vast(batch):
            return summarize(
                batch, calendar, dating, self.season_lengths, self.robust, fit_alone
            )

    def prior_from(self, summary: GroupSummary) -> GroupPrior | None:
        return combine(summary, self.season_lengths, self.calendar_effects)

    def _check(self, batch: Batch, dating: Dating | None) -> None:
        if self.value_range:
            check_range(batch, *self.value_range)
        if self.relative_effects and batch.regressors.size:
            batch.refuse_values(
                batch.values < 0,
                lambda value: (
                    f"Effects in percent need values that are not negative, but y is "
                    f"{value:g} at {{place}}. Use regressor_effect='auto' or 'additive'."
                ),
            )
        if dating and dating.holidays[0] and not dating.calendars[0].format.dated:
            text = (
                "Holidays need dates, and y has none. Give it a date index or column."
            )
            refuse(batch.lengths > 0, lambda _: Fault(text))


@contextmanager
def _faults_renumbered(series: Ints) -> Iterator[None]:
    """From their places in a group to those in the whole batch."""
    try:
        yield
    except SeriesError as error:
        raise error.renumbered(series) from None
