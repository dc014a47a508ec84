"""`AutoES` as a recipe: find the seasons, prepare the series, fit, and blend."""

from typing import Self

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._base.record import record
from ..._distributions.distribution import Family, least_mean
from ..._screening.findings import Findings
from ..._screening.screen import Screen
from ..._seasons.lengths import season_cost
from ..._series.batch import Batch, Observed, members_of
from ..._series.by_series import BySeries
from ..._series.checks import check_series, quiet_if_vast
from ..._time.seasons import CalendarSeasons, SeasonLengths
from ..spec import Fits, Spec, by_group
from .adjustments import Adjustments
from .ensemble import EnsembleFit
from .families.demand import demand_shares, fit_demand
from .families.horizon import fit_for_horizon
from .families.likelihood import fit_by_likelihood
from .fit import AutoFit
from .plan import Plan, Suggested, plans_for, screens_for, suggestions
from .regression import fit_coefficients

_BITS = np.array([1, 2, 4])  # to number a set of the three kinds of fit
_LOW_COUNT = 100  # a mean up to which whole numbers get a count distribution
_RARE_RETURNS = 0.02  # a share of negative values that a 95% interval need not reach


@record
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
        taken = super().take(series)
        return taken.changed(data=self.data.take(series), rest=self.rest.take(series))


@record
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

    def fit_all(self, batch: Batch, calendar: CalendarSeasons, alone: bool) -> Fits:
        observed = Observed(batch)
        check_series(observed)
        with quiet_if_vast(batch):
            groups = suggestions(observed, calendar, self.season_lengths, self.robust)
            return by_group(self._fit_suggested, batch, groups)

    def _fit_suggested(self, batch: Batch, _: Ints, suggested: Suggested) -> Fits:
        def fit_screened(part: Batch, _: Ints, screen: Screen) -> Fits:
            return self._fit_screened(part, screen, suggested)

        return by_group(fit_screened, batch, screens_for(batch, suggested))

    def _fit_screened(self, batch: Batch, screen: Screen, suggested: Suggested) -> Fits:
        findings = screen.first(batch) if self.robust else Findings.none(len(batch))

        def fit_planned(part: Batch, series: Ints, plan: Plan) -> Fits:
            own = findings if part is batch else findings.take(series)
            return self._fit_planned(part, own, screen, plan)

        plans = plans_for(findings.spans(batch), suggested, self.horizon)
        return by_group(fit_planned, batch, plans)

    def _fit_planned(
        self, batch: Batch, findings: Findings, screen: Screen, plan: Plan
    ) -> Fits:
        prepared = self._prepare(batch, findings, plan)
        shares = plan.shares(prepared.demand)
        if not self.combine:
            shares = np.eye(shares.shape[1])[shares.argmax(axis=1)]

        def blend(part: Batch, series: Ints, _: int) -> Fits:
            fit = self._blend(prepared.take(series), shares[series], screen, plan)
            return [(np.arange(len(series)), fit)]

        groups = (shares > 0) @ _BITS
        if np.count_nonzero(findings.closed):  # a fit has one count of parameters
            groups += 8 * findings.n_closed(plan.one_season.period) * (shares[:, 0] > 0)
        return by_group(blend, batch, members_of(groups))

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
            season = plan.one_season
            n_closed = int(adjustments.findings.n_closed(season.period)[0])
            parts.append(fit_by_likelihood(rest, season, n_closed, rank, self.combine))
        is_whole = [length not in plan.smooth for length in plan.seasons.lengths]
        if for_horizon:
            fit, helps = fit_for_horizon(
                rest, plan.whole, plan.horizon, rank, demand > 0.5, self.combine
            )
            used[:, is_whole] |= helps
            parts.append(fit)
        if for_demand:
            fit, helps = fit_demand(
                rest,
                plan.whole,
                plan.demand_horizon,
                rank,
                self.combine,
                plan.horizon > 0,
            )
            used[:, is_whole] |= helps
            parts.append(fit)
        for k, length in enumerate(plan.smooth):
            has_waves = adjustments.waves[:, k].any(axis=1)
            used[:, plan.seasons.lengths.index(length)] = has_waves
        used[:, :1] = True

        floored = data.summary.lowest >= 0
        if self.nonnegative is not None:
            floored = np.full(len(data), self.nonnegative)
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
            **_distribution(prepared, self.nonnegative is not False),
        )


def _distribution(prepared: _Prepared, may_skew: bool) -> dict[str, np.ndarray]:
    """Each series' family of distribution, and the least mean of a lumpy one."""
    data, demand = prepared.data, prepared.demand
    kept = prepared.adjustments.findings.without_outliers(data)
    summary = kept.summary
    amounts = data.summary.lowest >= 0
    if np.count_nonzero(amounts) < len(data):
        most = np.ceil(_RARE_RETURNS * summary.n_values)
        rare = kept.total(kept.values < 0) <= most
        amounts |= rare & (demand >= 0.5) & (summary.total > 0)
    amounts &= may_skew
    whole = (summary.n_fractions == 0) & amounts
    low = summary.total <= _LOW_COUNT * summary.n_values
    if not np.count_nonzero(demand):
        return {
            "family": whole * np.where(low, Family.COUNT, Family.ROUNDED),
            "least": demand,
        }
    counts = np.where(low | (demand > 0), Family.COUNT, Family.ROUNDED)
    family = np.where(whole, counts, (amounts & (demand >= 0.5)) * Family.GAMMA)
    least = least_mean(summary.total, summary.n_positive, summary.n_values)
    return {"family": family, "least": demand * np.maximum(least, 0)}
