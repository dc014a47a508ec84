"""`AutoES` as a recipe: find the seasons, prepare the series, fit, and blend."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._recursion.layout import Bools, Floats, Ints
from .._series.batch import Batch, Observed, members_of
from .._series.by_series import BySeries
from .._series.checks import check_series
from .._tuning.findings import Findings
from .._tuning.screening import Screen
from .._tuning.season import CalendarSeasons, season_cost
from .adjustments import Adjustments
from .auto_fit import AutoFit
from .auto_plan import Plan, Suggested, plans_for, screens_for, suggestions
from .auto_regression import fit_coefficients
from .demand import demand_shares, fit_demand
from .distribution import Family, least_mean
from .ensemble import EnsembleFit
from .fit import Fit
from .horizon_search import fit_for_horizon
from .likelihood_search import fit_by_likelihood
from .spec import SeasonLengths, Spec, in_part

_LOW_COUNT = 100  # a mean up to which whole numbers get a count distribution


@dataclass(frozen=True)
class _Prepared(BySeries):
    """Series that are ready to smooth."""

    data: Batch  # as given
    rest: Batch
    coef: Floats
    rank: Ints
    adjustments: Adjustments
    demand: Floats  # how far each is lumpy demand, from 0 to 1

    def take(self, series: Ints) -> Self:
        if len(series) == len(self.data):
            return self
        return (
            super()
            .take(series)
            .changed(data=self.data.take(series), rest=self.rest.take(series))
        )


@dataclass(frozen=True)
class AutoSpec(Spec):
    season_lengths: SeasonLengths
    combine: bool
    horizon: int | None  # None to take it from the calendar
    nonnegative: bool | None  # None where the history is
    robust: bool

    def cost(self, calendar: CalendarSeasons, n_regressors: int) -> tuple[float, float]:
        period, per_series = season_cost(self.season_lengths, calendar)
        per_value = (2e-6 if period > 1 else 1e-6) * (3 if n_regressors else 1)
        return per_series + (1e-3 if calendar.horizon else 2e-5), per_value

    def fit_all(
        self, batch: Batch, calendar: CalendarSeasons, alone: bool
    ) -> list[tuple[Ints, Fit]]:
        observed, fits = Observed(batch), []
        check_series(observed)
        for suggested, series in suggestions(
            observed, calendar, self.season_lengths, self.robust
        ):
            alike = (
                observed if len(series) == len(batch) else Observed(batch.take(series))
            )
            for screen, items in screens_for(alike, suggested):
                found = in_part(
                    self._fit_screened, batch, series[items], screen, suggested
                )
                fits += [(series[items[group]], fit) for group, fit in found]
        return fits

    def _fit_screened(
        self, batch: Batch, screen: Screen, suggested: Suggested
    ) -> list[tuple[Ints, Fit]]:
        findings = screen.first(batch) if self.robust else Findings.none(len(batch))
        spans = batch.summary.reach - batch.summary.lead - findings.n_leading(batch)
        return [
            (series[group], fit)
            for plan, series in plans_for(
                spans.astype(np.int64), suggested, self.horizon
            )
            for own in [
                findings if len(series) == len(batch) else findings.take(series)
            ]
            for group, fit in in_part(
                self._fit_planned, batch, series, own, screen, plan
            )
        ]

    def _fit_planned(
        self, batch: Batch, findings: Findings, screen: Screen, plan: Plan
    ) -> list[tuple[Ints, Fit]]:
        prepared = self._prepare(batch, findings, plan)
        shares = plan.shares(prepared.demand)
        if not self.combine:
            shares = np.eye(shares.shape[1])[shares.argmax(axis=1)]
        return [
            (
                series,
                in_part(
                    lambda _, s: self._blend(prepared.take(s), shares[s], screen, plan),
                    batch,
                    series,
                    series,
                ),
            )
            for _, series in members_of((shares > 0) @ np.array([1, 2, 4]))
        ]

    def _prepare(self, batch: Batch, findings: Findings, plan: Plan) -> _Prepared:
        """Take out what would mislead, the regressors' effect and the smooth season."""
        adjustments = Adjustments.of(findings)
        coef, rank = fit_coefficients(batch, findings, plan.one_season)
        rest = batch.without(coef)
        for length in plan.smooth:
            adjustments = adjustments.with_season(rest, length, plan.longest_whole)
        rest = adjustments.to_smooth(rest)
        amounts = (
            Adjustments.of(findings).to_smooth(batch)
            if coef.size or plan.smooth
            else rest
        )
        demand = demand_shares(amounts, plan.longest_whole)
        return _Prepared(batch, rest, coef, rank, adjustments, demand)

    def _blend(
        self, prepared: _Prepared, shares: Floats, screen: Screen, plan: Plan
    ) -> AutoFit:
        data, rest, coef, rank, adjustments, demand = vars(prepared).values()
        by_likelihood, for_horizon, for_demand = present = shares[0] > 0
        used = np.zeros((len(data), len(plan.seasons)), dtype=bool)
        parts: list[EnsembleFit] = []
        if by_likelihood:
            parts.append(fit_by_likelihood(rest, plan.one_season, rank, self.combine))
        if for_horizon:
            fit, helps = fit_for_horizon(
                rest, plan.whole, plan.horizon, rank, demand > 0.5, self.combine
            )
            used[:, [length not in plan.smooth for length in plan.seasons.lengths]] = (
                helps
            )
            parts.append(fit)
        if for_demand:
            parts.append(
                fit_demand(
                    rest, plan.one_season, plan.demand_horizon, rank, self.combine
                )
            )
        for k, length in enumerate(plan.smooth):
            used[:, plan.seasons.lengths.index(length)] = adjustments.waves[:, k].any(
                axis=1
            )
        used[:, :1] = True

        nonnegative = data.summary.lowest >= 0
        floored = (
            nonnegative
            if self.nonnegative is None
            else np.full(len(data), self.nonnegative)
        )
        return AutoFit.of(
            tuple(parts),
            seasons=plan.seasons,
            coef=coef,
            shares=shares[:, present],
            used=used,
            adjustments=adjustments,
            screen=screen if self.robust else None,
            elapsed=data.lengths,
            floor=np.where(floored, 0, -np.inf),
            fixed_floor=self.nonnegative is not None,
            **_distribution(prepared, nonnegative & floored),
        )


def _distribution(prepared: _Prepared, amounts: Bools) -> dict[str, np.ndarray]:
    """Each series' family of distribution, and the least mean of a lumpy one."""
    data, findings, demand = (
        prepared.data,
        prepared.adjustments.findings,
        prepared.demand,
    )
    if np.count_nonzero(findings.n_outliers):
        data = data.with_values(np.where(findings.marks(data), np.nan, data.values))
    summary = data.summary
    whole = (summary.n_fractions == 0) & amounts
    low = (demand > 0) | (summary.total <= _LOW_COUNT * summary.n_values)
    counts = np.where(low, Family.COUNT, Family.ROUNDED)
    family = np.where(whole, counts, (amounts & (demand >= 0.5)) * Family.GAMMA)
    return {
        "family": family,
        "least": demand
        * least_mean(summary.total, summary.n_positive, summary.n_values),
    }
