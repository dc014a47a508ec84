"""What series tell of their group, and the prior that their summaries add up to."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._base.record import record
from ..._effects.effects import COEF
from ..._effects.find_effects import find_effects, summarize_effects
from ..._effects.group_effects import NO_EFFECTS_PRIOR, EffectsPrior, EffectsSummary
from ..._kernel.holes import nan_mean
from ..._seasons.group_index import GroupIndex
from ..._seasons.group_season import (
    GroupSeason,
    are_amounts,
    group_seasons,
    season_powers,
)
from ..._series.batch import Batch, Observed
from ..._series.faults import skip_failures
from ..._time.calendars import Calendar
from ..._time.dating import Dating
from ..._time.seasons import CalendarSeasons, SeasonLengths
from ..spec import Fits
from .adjustments import Adjustments
from .families import memory
from .plan import screens_for
from .suggestions import effect_seasons, known_seasons, suggestions

_HELD_OUT, _FEWEST_VALUES = 4, 12  # periods, and the values that a series needs for it
_ERRORS = 1e-3, 1  # the least and the most that one series' error counts as
_DATES_DIFFER = 0.5  # from series to series, as a share of the group's effect


@record
class GroupPrior:
    """Where each series of a group starts from."""

    seasons: tuple[GroupSeason, ...] = ()
    effects: EffectsPrior = NO_EFFECTS_PRIOR
    memory: tuple[float, float] = (0.0, 0.0)  # alpha, and the share of such a level
    error: float = 0.0  # the short series' usual one, as a share of their size; or 0


NO_PRIOR = GroupPrior()


@record
class GroupSummary:
    """Of some series of one group. It holds sums, and no series' own values."""

    n_series: int
    calendar: Calendar  # one of theirs
    effects: EffectsSummary
    index: GroupIndex
    powers: Floats  # as `season_powers` gives them
    gains: Floats  # as `held_out_gains` does
    log_errors: float = 0.0  # the sum over the same series

    def __add__(self, other: "GroupSummary") -> "GroupSummary":
        return GroupSummary(
            self.n_series + other.n_series,
            min(self.calendar, other.calendar, key=repr),
            self.effects + other.effects,
            self.index + other.index,
            self.powers + other.powers,
            self.gains + other.gains,
            self.log_errors + other.log_errors,
        )


def summarize(
    batch: Batch,
    calendar: CalendarSeasons,
    dating: Dating,
    given: SeasonLengths,
    robust: bool,
    fit_alone: Callable[[Batch], Fits],
) -> GroupSummary:
    """`given` are the user's seasons. `fit_alone` fits series that have no effects."""
    lengths = known_seasons(calendar, given)
    effects, evidence = summarize_effects(batch, dating, lengths)
    rest = effects.removed(batch, dating, None)
    screened = _screened(rest, calendar, given) if robust else rest
    (amounts,) = are_amounts(screened).nonzero()
    index = GroupIndex.of(screened.take(amounts), dating.first_steps()[amounts])
    powers: Floats = np.zeros((len(lengths), 2))
    if len(amounts):
        powers = season_powers(screened.take(amounts), lengths)
    return GroupSummary(
        len(batch),
        min((dating.calendars[k] for k in set(dating.calendar_of.tolist())), key=repr),
        evidence,
        index,
        powers,
        *_held_out(screened, calendar.usual, fit_alone),
    )


def _screened(batch: Batch, calendar: CalendarSeasons, given: SeasonLengths) -> Batch:
    """Without closed periods, and the zeros and giant orders that are set aside."""
    values = batch.values.copy()
    if calendar.usual > 1:  # the fit looks for further cycles, which is costly
        given = known_seasons(calendar, given)
    for suggested, series in suggestions(Observed(batch), calendar, given, True):
        for screen, items in screens_for(batch.take(series), suggested):
            part = batch.take(series[items])
            rows = part.repeat(batch.starts[series[items]]) + part.periods()
            values[rows] = Adjustments(screen.findings(part)).to_smooth(part).values
    return batch.with_values(values)


def _held_out(
    batch: Batch, period: int, fit_alone: Callable[[Batch], Fits]
) -> tuple[Floats, float]:
    """From the short series' last values: `GroupSummary.gains` and `log_errors`."""
    summary = batch.summary
    is_short = (summary.n_values >= _FEWEST_VALUES) & (batch.lengths < memory.SHORT[1])

    def gains(series: Ints) -> tuple[Floats, float]:
        part = batch.take(series)
        cuts = part.summary.reach - _HELD_OUT
        train = part.between(0 * cuts, cuts)
        actual = part.between(cuts, cuts + _HELD_OUT).values.reshape(-1, _HELD_OUT)
        forecasts = np.empty(actual.shape)
        for fitted_series, fit in fit_alone(train):
            forecasts[fitted_series] = fit.bounded(
                fit.forecast(_HELD_OUT).T, slice(None)
            ).T
        unit = train.scale[:, None]
        errors = nan_mean(abs(actual / unit - forecasts / unit))
        shares = errors / (
            train.mean(abs(train.values / train.repeat(train.scale))) + 1e-9
        )
        return (
            memory.held_out_gains(train, actual, forecasts, period),
            float(np.log(shares.clip(*_ERRORS)).sum()),
        )

    (series,) = is_short.nonzero()
    for _, sums in skip_failures(lambda kept: gains(series[kept]), series, {}):
        return sums
    return np.zeros((3, len(memory.ALPHAS), len(memory.SHARES))), 0.0


def combine(
    summary: GroupSummary, given: SeasonLengths, from_dates: bool
) -> GroupPrior | None:
    """None for a group of one series, which has no other to learn from."""
    if summary.n_series < 2:
        return None
    effects = summary.effects.prior()
    seasons: tuple[GroupSeason, ...] = ()
    if len(summary.index.steps):
        first_step, values = summary.index.values()
        index, calendar = Batch.of(_rounded(values)), summary.calendar.seasons()
        lengths = known_seasons(calendar, given)
        n_series, total = summary.powers.T
        powers = dict(
            zip(lengths, _rounded(total / np.maximum(n_series, 1)), strict=True)
        )
        if index.summary.n_values[0] > 3:
            if from_dates:
                dating = Dating.from_step(summary.calendar, first_step)
                index, of_dates = _without_dates(index, dating, lengths)
                effects = effects.joined(of_dates)
            [(found, _)] = effect_seasons(index, calendar, given, True, detects=True)
            powers = {length: float(powers.get(length, 0)) for length in found}
            seasons = group_seasons(index.values, first_step, powers)
    means, variances = _rounded(effects.means), _rounded(effects.variances)
    alpha, share = memory.best_memory(summary.gains)
    error = np.exp(summary.log_errors / np.maximum(summary.gains[0, 0, 0], 1))
    return GroupPrior(
        seasons,
        replace(effects, means=means, variances=variances),
        (float(alpha), float(share)),
        float(_rounded(error)) if summary.log_errors else 0.0,
    )


def _without_dates(
    index: Batch, dating: Dating, lengths: tuple[float, ...]
) -> tuple[Batch, EffectsPrior]:
    """The days of the month and the dates that stand out in the index, taken out of it."""
    effects = find_effects(index, dating, lengths, True, True)
    if effects is None:
        return index, NO_EFFECTS_PRIOR
    table = effects.tables[0]
    means = table[:, COEF]
    variances = effects.variances(0, np.eye(len(table))) + (_DATES_DIFFER * means) ** 2
    keys = tuple(map(tuple, effects.terms[0].tolist()))
    prior = EffectsPrior(keys, means, variances, np.full(len(keys), np.nan))
    return effects.removed(index, dating, None), prior


def _rounded(values: Floats) -> Floats:
    """To 24 bits. The last bits of a sum depend on the order of its terms."""
    fractions, exponents = np.frexp(values)
    return np.ldexp(np.rint(fractions * 2**24) / 2**24, exponents)
