"""Start states: heuristic, textbook, or replaced by the user's numbers and rules."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.arrays import Floats, Ints
from .._kernel.dispatch import kernel
from .._kernel.holes import fill_holes
from .._kernel.layout import (
    ADDITIVE,
    CROSTON,
    MULTIPLICATIVE,
    NO_SEASON,
    NONE,
    TSB,
    Seasons,
    State,
)
from .._seasons.first_cycles import first_cycles
from .._seasons.harmonics import start_waves, wave_at
from .._series.batch import Batch, Observed, offsets_of
from .._series.checks import check_count
from .form import Form


@dataclass(frozen=True)
class Start:
    """How to start. A state left None is derived as `textbook` says."""

    textbook: bool = False
    level: float | str | None = None
    trend: float | str | None = None
    seasonal: tuple[float, ...] | None = None
    window: int | None = None

    def states(
        self, observed: Observed, form: Form, seasons: Seasons
    ) -> tuple[Floats, Ints]:
        """Rows of the slots of `State`, and the period that each row precedes."""
        if form.trend >= CROSTON:
            return self._of_demand(observed, form), observed.lead
        if not seasons.is_simple:
            return self._with_several(observed, form, seasons)
        period = seasons.period
        self._check_length(observed, form, period)
        states = np.zeros((len(observed.counts), State.SEASON + period))
        if self.seasonal is not None:
            given = np.tile(self.seasonal, (len(states), 1))
            states[:, State.SEASON :] = _rotated(given, observed.lead)
        if self.textbook:
            self._derive_textbook(states, observed, form, period)
        else:
            if form.season and self.seasonal is None:
                states[:, State.SEASON :] = heuristic_indices(
                    observed, period, form.season
                )
            if self.level is None or (form.trend and self.trend is None):
                line = heuristic_line(
                    observed, states[:, State.SEASON :], form.season, form.trend
                )
                states[:, : State.TREND + 1] = line.T[:, :2]

        # Derived states are those before the first value, but the user's are those before
        # the first period. If values are missing at the start, move the former back.
        lead = observed.lead
        numbers = isinstance(self.level, float) or isinstance(self.trend, float)
        if (numbers or self.seasonal is not None) and lead.any():
            self._rewind(states, lead, form)
            lead = np.zeros_like(lead)
        if self.level is not None:
            states[:, State.LEVEL] = self._level_by_rule(observed)
        if form.trend and self.trend is not None:
            by_rule = self.trend == "slope"
            states[:, State.TREND] = (
                _slope(observed, self.window, form) if by_rule else self.trend
            )
        return states, lead + self.delay(form, period) if self.textbook else lead

    def _of_demand(self, observed: Observed, form: Form) -> Floats:
        """The textbook starts from the first demand; otherwise from the means."""
        values, starts = observed.values, observed.starts
        sold = np.append(np.flatnonzero(values > 0), len(values))
        firsts = np.searchsorted(sold, observed.offsets)
        n_sold = np.diff(firsts)
        first = sold[firsts[:-1]]
        if self.textbook:
            size = values.take(first, mode="clip")
            interval = first - starts + 1.0
            chance = 1.0 * (first == starts)
        else:
            size = np.add.reduceat(values, starts) / np.maximum(n_sold, 1)
            chance = n_sold / observed.counts
            interval = observed.counts / np.maximum(n_sold, 1)
        states = np.zeros((len(starts), State.SEASON + 1))
        states[:, State.SIZE] = np.where(n_sold, size, 0)
        if isinstance(self.level, float):
            states[:, State.SIZE] = self.level
        elif self.level and n_sold.any():  # the rules read the demands alone
            lengths = n_sold[n_sold > 0]
            sizes = Observed(
                Batch(values[sold[:-1]], offsets_of(lengths), np.empty((0, 0)))
            )
            window = self.window and min(self.window, int(lengths.min()))
            start = replace(self, window=window)
            states[n_sold > 0, State.SIZE] = start._level_by_rule(sizes)
        states[:, State.INTERVAL] = (
            chance if form.trend == TSB else np.where(n_sold, interval, 1)
        )
        return states

    def _with_several(
        self, observed: Observed, form: Form, seasons: Seasons
    ) -> tuple[Floats, Ints]:
        """Each season from what the shorter ones leave, then level and trend."""
        batch = observed.batch
        multiplicative = form.season == MULTIPLICATIVE
        if self.seasonal is None:
            self._check_length(observed, form, int(np.ceil(seasons.lengths[-1])))
        states = np.zeros((len(batch), State.SEASON + seasons.width))
        if self.seasonal is not None:
            states[:, State.SEASON :] = self.seasonal
        # Numbers from the user stand before the first period, and so must the rest.
        given = any(
            isinstance(state, float | tuple)
            for state in (self.level, self.trend, self.seasonal)
        )
        first = observed.lead * (not given)
        periods = batch.periods() - batch.repeat(first)
        rest = observed
        for length, slots in zip(
            seasons.lengths, seasons.slots(State.SEASON), strict=True
        ):
            if length % 1:
                waves = start_waves(
                    rest.batch, length, (slots.stop - slots.start) // 2, multiplicative
                )
                harmonics = np.arange(waves.shape[1]) + 1
                waves *= np.exp(-2j * np.pi / length * np.outer(first, harmonics))
                states[:, slots] = waves.view(np.float64)
                swings = multiplicative + wave_at(
                    waves, length, batch.owners(), periods
                )
            else:
                if self.seasonal is None:
                    indices = heuristic_indices(rest, int(length), form.season)
                    states[:, slots] = _rotated(indices, first - rest.lead)
                swings = states[:, slots][batch.owners(), periods % int(length)]
            take_out = np.divide if multiplicative else np.subtract
            rest = Observed(batch.with_values(take_out(rest.batch.values, swings)))
        plain = replace(self, seasonal=None)
        level_and_trend, plain_first = plain.states(
            rest, form._replace(season=NONE), NO_SEASON
        )
        plain._rewind(level_and_trend, plain_first - first, form)
        states[:, : State.SEASON] = level_and_trend[:, : State.SEASON]
        return states, first

    def least_periods(self, form: Form, seasons: Seasons) -> int:
        """How many it takes to derive the states."""
        is_given = isinstance(self.trend, float) or (form.brown and self.textbook)
        derives_trend = form.trend and not is_given
        count = max(self.window or 1, 2 if derives_trend else 1)
        if seasons and (self.seasonal is None or self.textbook):
            cycles = 1 if self.textbook and not derives_trend else 2
            return max(count, cycles * int(np.ceil(seasons.lengths[-1])))
        return count

    def delay(self, form: Form, period: int) -> int:
        """How many periods the start uses up, leaving them without a forecast."""
        if not self.textbook or form.brown or form.trend >= CROSTON:
            return 0
        return period if form.season else int(bool(form.trend))

    def _check_length(self, observed: Observed, form: Form, period: int) -> None:
        derives_trend = bool(form.trend) and self.trend is None
        if form.season and (self.textbook or self.seasonal is None):
            one_will_do = self.textbook and not derives_trend
            check_count(
                observed.reach - observed.lead,
                period if one_will_do else 2 * period,
                f"({'one cycle' if one_will_do else 'two cycles'} of {period}) to "
                "derive the start states",
                "Give more data, a shorter season_length or the start states, or use "
                "a model without a season.",
            )
        derives_trend &= not (self.textbook and form.brown)
        if derives_trend or (form.trend and self.trend == "slope"):
            check_count(
                observed.counts,
                2,
                "to derive a trend",
                "Give initial_trend as a number.",
            )
        reads_window = isinstance(self.level, str) or isinstance(self.trend, str)
        if self.window and (
            reads_window or (self.textbook and derives_trend and not form.season)
        ):
            check_count(
                observed.counts, self.window, "for this init_window", "Make it smaller."
            )

    def _derive_textbook(
        self, states: Floats, observed: Observed, form: Form, period: int
    ) -> None:
        if not form.season:
            states[:, State.LEVEL] = observed.values[observed.starts]
            if form.trend and not form.brown and self.trend is None:
                states[:, State.TREND] = _slope(observed, self.window or 2, form)
            return
        rows, lengths = first_cycles(observed, period)
        rows = fill_holes(rows, lengths, period, form.multiplicative)
        one, two = rows[:, :period], rows[:, period : 2 * period]
        states[:, State.LEVEL] = level = one.mean(axis=1)
        if form.trend and self.trend is None:
            states[:, State.TREND] = _growth(level, two.mean(axis=1), period, form)
        if self.seasonal is None:
            additive = form.season == ADDITIVE
            states[:, State.SEASON :] = (
                one - level[:, None] if additive else one / level[:, None]
            )

    def _rewind(self, states: Floats, lead: Ints, form: Form) -> None:
        """Move the states back by `lead` periods."""
        trend = self.trend if isinstance(self.trend, float) else states[:, State.TREND]
        if form.trend == ADDITIVE:
            states[:, State.LEVEL] -= lead * trend
        elif form.trend == MULTIPLICATIVE:
            states[:, State.LEVEL] /= trend**lead
        states[:, State.SEASON :] = _rotated(states[:, State.SEASON :], -lead)

    def _level_by_rule(self, observed: Observed) -> Floats | float:
        if self.level == "first":
            return observed.values[observed.starts]
        if self.level == "last":
            return observed.values[
                observed.starts + (self.window or observed.counts) - 1
            ]
        if self.level == "mean" and self.window:
            return observed.head(self.window)[1].mean(axis=1)
        if self.level == "mean":
            return np.add.reduceat(observed.values, observed.starts) / observed.counts
        assert isinstance(self.level, float)
        return self.level


def heuristic_indices(observed: Observed, period: int, season: int) -> Floats:
    """Indices from the first cycles, starting with the first value's."""
    batch = observed.batch
    return kernel().indices(
        batch.values, batch.offsets, period, season == MULTIPLICATIVE
    )


def heuristic_line(
    observed: Observed, indices: Floats, season: int, trend: int
) -> Floats:
    """Rows of level and trend of a line through the early values, and their mean."""
    return kernel().lines(
        observed.batch.values, observed.batch.offsets, indices, season, trend
    )


def _slope(observed: Observed, window: int | None, form: Form) -> Floats:
    """The trend from the first value to the last one in the window."""
    last = observed.starts + np.maximum(window or observed.counts, 2) - 1
    distance = observed.periods(last[:, None])[:, 0] - observed.lead
    values = observed.values
    return _growth(values[observed.starts], values[last], distance, form)


def _growth(before: Floats, after: Floats, distance: Ints | int, form: Form) -> Floats:
    if form.trend == MULTIPLICATIVE:
        return (after / before) ** (1 / distance)
    return (after - before) / distance


def _rotated(indices: Floats, steps: Ints) -> Floats:
    """Each row of indices, starting `steps` periods later."""
    columns = (np.arange(indices.shape[1]) + steps[:, None]) % indices.shape[1]
    return np.take_along_axis(indices, columns, axis=1)
