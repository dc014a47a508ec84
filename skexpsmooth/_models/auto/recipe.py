"""`AutoES` as a recipe: effects, plan, screening, steps, families of members, blend."""

from dataclasses import field, replace
from functools import partial
from itertools import compress

import numpy as np

from ..._base.arrays import Bools, Floats, Ints
from ..._base.record import record
from ..._base.rules import Rule
from ..._distributions.distribution import Family, least_mean
from ..._distributions.value_range import ValueRange, check_range
from ..._effects.effects import Effects
from ..._effects.find_effects import find_effects
from ..._kernel.layout import Seasons
from ..._screening.findings import Findings
from ..._screening.screen import Screen
from ..._seasons.deep_trough import AddedConstant
from ..._seasons.group_season import shared_seasons
from ..._seasons.smooth_season import SmoothSeason
from ..._series.batch import Batch, Observed, members_of_rows
from ..._series.checks import check_series, quiet_if_vast
from ..._series.faults import Fault, refuse
from ..._series.step import Step
from ..._time.dating import Dating
from ..._time.holidays import Source
from ..._time.seasons import CalendarSeasons, SeasonLengths
from ..spec import Fits, Spec, season_cost
from .adjustments import Adjustments
from .families import demand, horizon, likelihood, memory, structural
from .fit import AutoFit
from .groups import by_group
from .plan import Plan, plans_for, screens_for
from .pooling import NO_PRIOR, GroupPrior, GroupSummary, combine, summarize
from .prepared import Prepared
from .suggestions import Suggested, effect_seasons, suggestions

_LUMPY = 0.5  # the lumpiness from which a series counts as mostly such
_LOW_COUNT = 100  # a mean up to which whole numbers get a count distribution
_RARE_RETURNS = 0.02  # a share of negative values that a 95% interval need not reach


def without_smooth_seasons(prepared: Prepared, plan: Plan) -> Prepared:
    for length in plan.smooth:
        season = SmoothSeason.of(prepared.rest, length, plan.longest_whole)
        prepared = prepared.without(season)
    return prepared


def with_added_constant(prepared: Prepared, plan: Plan) -> Prepared:
    """Where a whole season may be proportional. Lumpy demand has none such."""
    if not ((plan.whole or plan.young) and Rule.ADDED_CONSTANT):
        return prepared
    constant = AddedConstant.of(prepared.rest, prepared.lumpiness < _LUMPY)
    return (
        prepared.without(constant) if constant and constant.moves_values else prepared
    )


# After the screening, each takes something out of what those before it left.
STEPS = without_smooth_seasons, with_added_constant
# Each module has `fit`. All but the first have a `share`, which those before it give up.
FAMILIES = likelihood, horizon, structural, demand, memory


@record
class AutoSpec(Spec):
    season_lengths: SeasonLengths
    combine: bool
    horizon: int | None  # None to take it from the calendar
    nonnegative: bool | None  # None where the history is
    robust: bool
    value_range: tuple[float, float] | None  # infinite where it has no bound
    holidays: tuple[Source, ...] = field()
    calendar_effects: bool
    relative_effects: bool | None  # None to choose from the data
    prior: GroupPrior = NO_PRIOR

    def cost(self, calendar: CalendarSeasons, n_regressors: int) -> tuple[float, float]:
        period, per_series = season_cost(self.season_lengths, calendar)
        per_value = 2e-6 if period > 1 else 1e-6
        per_value += 5e-6 if self.holidays or n_regressors else 0
        return per_series + (1e-3 if calendar.horizon else 2e-5), per_value

    def uses_dates(self) -> bool:
        return True

    def features(self) -> list[bool]:
        return [True] * 4

    def fit_all(
        self,
        batch: Batch,
        calendar: CalendarSeasons,
        alone: bool,
        dating: Dating | None = None,
    ) -> Fits:
        check_series(Observed(batch))
        self._check(batch, dating)
        with quiet_if_vast(batch):
            detects = bool(batch.regressors.size)
            groups = effect_seasons(
                batch, calendar, self.season_lengths, self.robust, detects
            )
            return by_group(partial(self._fit_dated, calendar, dating), batch, groups)

    def summarize(
        self, batch: Batch, calendar: CalendarSeasons, dating: Dating
    ) -> GroupSummary:
        """What these series tell of their group."""
        check_series(Observed(batch))
        self._check(batch, dating)
        plain = replace(self, value_range=None, prior=NO_PRIOR)
        fit_alone = partial(plain.fit_all, calendar=calendar, alone=False)
        with quiet_if_vast(batch):
            return summarize(
                batch, calendar, dating, self.season_lengths, self.robust, fit_alone
            )

    def prior_from(self, summary: GroupSummary) -> GroupPrior | None:
        return combine(summary, self.season_lengths, self._looks_at_dates())

    def _looks_at_dates(self) -> bool:
        return self.calendar_effects and bool(Rule.CALENDAR_TERMS)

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

    def _fit_dated(
        self,
        calendar: CalendarSeasons,
        dating: Dating | None,
        batch: Batch,
        series: Ints,
        seasons: tuple[float, ...],
    ) -> Fits:
        if dating and len(series) < len(dating.origins):
            dating = dating.take(series)
        pooled, group_season = self.prior.seasons, None
        if dating and pooled:
            steps = batch.repeat(dating.first_steps()) + batch.periods()
            group_season = np.sum([season.at(steps) for season in pooled], axis=0)
        effects = find_effects(
            batch,
            dating,
            seasons,
            self.relative_effects,
            self._looks_at_dates(),
            self.prior.effects,
            group_season,
        )
        rest = effects.removed(batch, dating, None) if effects else batch
        shared = None
        if dating and pooled:
            found = shared_seasons(rest, dating.first_steps(), pooled)
            shared = Adjustments(Findings.none(len(batch)), shared=found)
            rest = shared.without_shared(rest)
        groups = suggestions(Observed(rest), calendar, self.season_lengths, self.robust)
        fits: Fits = []
        for members, fit in by_group(self._fit_suggested, rest, groups):
            assert isinstance(fit, AutoFit)
            if shared:
                fit = _with_shared_seasons(fit, shared.take(members).shared)
            fits.append(
                (
                    members,
                    self._finished(fit, batch.take(members), effects, dating, members),
                )
            )
        return fits

    def _fit_suggested(self, batch: Batch, _: Ints, suggested: Suggested) -> Fits:
        screens = screens_for(batch, suggested)
        return by_group(partial(self._fit_screened, suggested), batch, screens)

    def _fit_screened(
        self, about: Suggested, batch: Batch, _: Ints, screen: Screen
    ) -> Fits:
        findings = screen.first(batch) if self.robust else Findings.none(len(batch))
        plans = plans_for(batch, findings, about, self.horizon, self.combine)
        return by_group(partial(self._fit_planned, findings, screen), batch, plans)

    def _fit_planned(
        self, findings: Findings, screen: Screen, batch: Batch, series: Ints, plan: Plan
    ) -> Fits:
        if len(series) < len(findings.ended):
            findings = findings.take(series)
        if self.prior is not NO_PRIOR:
            plan = replace(plan, memory=self.prior.memory)
        prepared = _screened(batch, findings, plan)
        for step in STEPS:
            prepared = step(prepared, plan)
        shares = _shares(prepared, plan)

        def blend(part: Batch, series: Ints, _: object) -> Fits:
            fit = self._blend(prepared.take(series), shares[series], screen, plan)
            return [(part.numbers, fit)]

        # Series are fitted together if they need the same families.
        return by_group(blend, batch, members_of_rows(shares > 0))

    def _blend(
        self, prepared: Prepared, shares: Floats, screen: Screen, plan: Plan
    ) -> AutoFit:
        data, present = prepared.data, shares[0] > 0
        fits = [
            family.fit(prepared, plan)
            for family in compress(FAMILIES, present.tolist())
        ]
        zeros = np.zeros(len(data))
        return AutoFit.of(
            tuple(part for part, _ in fits),
            seasons=plan.seasons,
            coef=np.empty((len(data), 0)),
            shares=shares[:, present],
            used=_seasons_used(prepared, plan, [uses for _, uses in fits]),
            adjustments=prepared.adjustments,
            screen=screen if self.robust else None,
            elapsed=data.lengths,
            lumpiness=prepared.lumpiness,
            growing=plan.growing,
            begin=prepared.rest.summary.lead,
            unconfirmed=zeros,
            # These depend on the values as given, and so are left to `_finished`.
            floor=zeros,
            fixed_floor=False,
            family=zeros,
            least_mean=zeros,
        )

    def _finished(
        self,
        fit: AutoFit,
        data: Batch,
        effects: Effects | None,
        dating: Dating | None,
        series: Ints,
    ) -> AutoFit:
        nonnegative = self.nonnegative
        if (
            nonnegative is None
            and self.value_range
            and -np.inf < self.value_range[0] < 0
        ):
            nonnegative = False  # the user allows for negative values
        floored = data.summary.lowest >= 0
        if nonnegative is not None:
            floored = np.full(len(data), nonnegative)
        family, least = _distribution(fit, data, nonnegative is not False)
        if dating and len(series) < len(dating.origins):
            dating = dating.take(series)
        return replace(
            fit,
            coef=np.zeros((len(data), data.regressors.shape[1])),
            effects=effects and effects.take(series),
            dating=dating,
            floor=np.where(floored, 0, -np.inf),
            fixed_floor=nonnegative is not None,
            family=family,
            least_mean=least,
            value_range=self.value_range and ValueRange.of(data, *self.value_range),
        ).with_unconfirmed_level(data)


def _with_shared_seasons(fit: AutoFit, shared: tuple[Step, ...]) -> AutoFit:
    """A fit to what the group's seasons left, with those put back."""
    used = dict(zip(fit.seasons.lengths, fit.used.T, strict=True))
    for step in shared:
        for length, uses in step.seasons().items():
            used[length] = uses | used.get(length, False)
    lengths = tuple(sorted(used))
    return replace(
        fit,
        seasons=Seasons(lengths),
        used=np.transpose([used[length] for length in lengths]),
        adjustments=replace(fit.adjustments, shared=shared),
    )


def _screened(batch: Batch, findings: Findings, plan: Plan) -> Prepared:
    adjustments = Adjustments(findings)
    rest = adjustments.to_smooth(batch)
    lumpiness = demand.lumpiness(rest, plan.young or plan.longest_whole)
    return Prepared(batch, rest, adjustments, lumpiness)


def _shares(prepared: Prepared, plan: Plan) -> Floats:
    """By series and family."""
    shares = np.zeros((len(FAMILIES), len(prepared.data)))
    shares[0] = 1
    for k, family in enumerate(FAMILIES[1:], 1):
        if np.count_nonzero(share := family.share(prepared, plan)):
            shares *= 1 - share
            shares[k] = share
    return shares.T if plan.combine else np.eye(len(FAMILIES))[shares.argmax(axis=0)]


def _seasons_used(
    prepared: Prepared, plan: Plan, by_family: list[dict[float, Bools]]
) -> Bools:
    """By series and season."""
    lengths = plan.seasons.lengths
    used = np.full((len(prepared.data), len(lengths)), lengths == (plan.sure,))
    if lengths in ((), (plan.sure,)):
        return used
    by_step = [step.seasons() for step in prepared.adjustments.steps]
    for found in (*by_step, *by_family, {plan.sure: np.array(True)}):
        for length, uses in found.items():
            if length in lengths:
                used[:, lengths.index(length)] |= uses
    return used


def _distribution(fit: AutoFit, data: Batch, may_skew: bool) -> tuple[Ints, Floats]:
    """Each series' family of distribution, and the least mean of a lumpy one."""
    lumpy = fit.lumpiness
    kept = fit.adjustments.findings.without_outliers(data)
    summary = kept.summary
    amounts = data.summary.lowest >= 0
    if np.count_nonzero(amounts) < len(data) and Rule.RARE_RETURNS:
        most = np.ceil(_RARE_RETURNS * summary.n_values)
        rare = kept.total(kept.values < 0) <= most
        amounts |= rare & (lumpy >= _LUMPY) & (summary.total > 0)
    amounts &= may_skew and bool(Rule.COUNT_LIMITS)
    whole = (summary.n_fractions == 0) & amounts
    low = summary.total <= _LOW_COUNT * summary.n_values
    if not np.count_nonzero(lumpy):
        return whole * np.where(low, Family.COUNT, Family.ROUNDED), lumpy
    counts = np.where(low | (lumpy > 0), Family.COUNT, Family.ROUNDED)
    family = np.where(whole, counts, (amounts & (lumpy >= _LUMPY)) * Family.GAMMA)
    least = least_mean(summary.total, summary.n_positive, summary.n_values)
    return family, bool(Rule.LEAST_MEAN) * lumpy * np.maximum(least, 0)
