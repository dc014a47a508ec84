"""Start states: heuristic, textbook, or replaced by the user's numbers and rules."""

from dataclasses import dataclass

import numpy as np

from .._recursion.layout import ADDITIVE, MULTIPLICATIVE, Floats, Ints, State
from .._series.batch import Observed
from .._series.checks import check_count
from .decomposition import decompose_rows, fill_holes
from .form import Form

_CYCLES = 10  # at most so many go into the heuristic seasonal indices
_LINE_VALUES = 10  # go into the heuristic line, or one cycle if that is more


@dataclass(frozen=True)
class Start:
    """How to start. A state left None is derived as `textbook` says."""

    textbook: bool = False
    level: float | str | None = None
    trend: float | str | None = None
    seasonal: tuple[float, ...] | None = None
    window: int | None = None

    def states(
        self, observed: Observed, form: Form, period: int
    ) -> tuple[Floats, Ints]:
        """Rows of level, trend and indices, and the period that each row precedes."""
        self._check_length(observed, form, period)
        states = np.zeros((len(observed.counts), State.SEASON + period))
        if self.seasonal is not None:
            given = np.tile(self.seasonal, (len(states), 1))
            states[:, State.SEASON :] = _rotated(given, observed.lead)
        if self.textbook:
            self._derive_textbook(states, observed, form, period)
        else:
            if form.season and self.seasonal is None:
                (states[:, State.SEASON :],) = heuristic_indices(
                    observed, period, form.season
                )
            if self.level is None or (form.trend and self.trend is None):
                indices = states[None, :, State.SEASON :]
                (level,), (trend,), _ = heuristic_lines(
                    observed, indices, (form.season,), form.trend
                )
                states[:, State.LEVEL], states[:, State.TREND] = level, trend

        # States are derived from the first value on. Numbers from the user stand before
        # the first period, so missing values at the start then have to be crossed.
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
        return states, lead + self.delay(form, period)

    def delay(self, form: Form, period: int) -> int:
        """How many periods the start uses up, leaving them without a forecast."""
        if not self.textbook or form.brown:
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
        rows, lengths = _first_cycles(observed, period)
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


def heuristic_indices(observed: Observed, period: int, *seasons: int) -> list[Floats]:
    """Indices of each kind from the first cycles, starting with the first value's."""
    rows, lengths = _first_cycles(observed, period)
    return [
        decompose_rows(rows, lengths, period, s == MULTIPLICATIVE)[1] for s in seasons
    ]


def heuristic_lines(
    observed: Observed, indices: Floats, seasons: tuple[int, ...], trend: int
) -> tuple[Floats, Floats, Floats]:
    """Level and trend of a line through the early values, and their mean.

    `indices` and the results have a first axis for the kinds of season to take out.
    The line is flat if there is no trend.
    """
    period = indices.shape[-1]
    periods, early, exist = observed.head(max(_LINE_VALUES, period))
    values = early[None]
    if any(seasons):
        values = indices[:, np.arange(len(early))[:, None], periods % period]
        for season, swings in zip(seasons, values, strict=True):
            swings[:] = early / swings if season == MULTIPLICATIVE else early - swings
    if trend == MULTIPLICATIVE:
        values = np.log(
            np.maximum(values, 1e-3 * abs(values).max(axis=-1, keepdims=True))
        )
    weights = exist / exist.sum(axis=1, keepdims=True)
    rises = values - values[..., :1]  # exact zeros for a constant series
    mean = values[..., 0] + (weights * rises).sum(axis=-1)
    if not trend:
        return mean, np.zeros(mean.shape), mean
    middle = (weights * periods).sum(axis=1)
    distances = periods - middle[:, None]
    leverage = weights * distances
    spread = np.maximum((leverage * distances).sum(axis=1), 0.25)
    slope = (leverage * rises).sum(axis=-1) / spread
    level = mean - slope * (middle + 1)
    if trend == MULTIPLICATIVE:
        return np.exp(level), np.exp(slope), np.exp(mean)
    if MULTIPLICATIVE in seasons:
        s = seasons.index(MULTIPLICATIVE)
        level[s] = np.where(level[s] > 0, level[s], values[s, :, 0])
    return level, slope, mean


def _first_cycles(observed: Observed, period: int) -> tuple[Floats, Ints]:
    """A row of whole cycles from each first value on, NaN past its length."""
    lengths = np.minimum(observed.reach - observed.lead, _CYCLES * period)
    columns = np.arange(-(-int(lengths.max()) // period) * period)
    positions = (observed.batch.starts + observed.lead)[:, None] + columns
    rows = observed.batch.values.take(positions, mode="clip")
    return np.where(columns < lengths[:, None], rows, np.nan), lengths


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
