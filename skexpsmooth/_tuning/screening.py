"""Find what in a history would mislead a fit."""

from dataclasses import dataclass

import numpy as np

from .._recursion.layout import Bools, Floats, Ints
from .._series.batch import Batch, members_of
from .decomposition import nan_mean
from .episodes import LONGEST, PERSISTENCE, Episodes, Rows, find_episodes
from .findings import NEVER, Findings
from .regression import first_guess, independent_columns
from .zeros import classify_zeros

_LEAST_VALUES = 10  # to tell an outlier from the rest
_MOST_ZEROS = 0.1  # as a share of the values; beyond it, large ones are demand
_RECENT, _MEMORY = 24, 12  # periods or days, for episodes and for the size of the moves
_UNREST = 0.85, 3  # the least and the most that recent moves scale the variance by
_MOST_WIDENING = 10  # of an interval, for a few recent spikes
_MOST_SQUARE = 12  # that an episode adds to the errors' sum, in variances


@dataclass(frozen=True)
class Screen:
    seasons: tuple[int, ...]  # the whole ones
    year: float  # in periods, if it is not one of them; else 0
    day: int  # in periods, in data that is finer; else 1

    @property
    def long_run(self) -> int:
        """So many zeros at the end are no stock-out."""
        return 3 * self.day if self.day > 1 else 14 if self.year > 100 else 6

    @property
    def recent(self) -> int:
        """For so many periods, later values may change what is found."""
        return max((LONGEST + PERSISTENCE) * self.day, self.long_run + 1)

    def first(self, batch: Batch) -> Findings:
        period, count = max(self.seasons, default=1), len(batch)
        findings, values = Findings.none(count, period), batch.values
        lowest = batch.reduce(np.fmin, values)
        logarithmic = lowest >= 0
        # The tenth keeps values near zero from seeming far apart.
        base = 0.1 * batch.mean(np.sqrt(abs(values))) ** 2 + 1e-300
        with np.errstate(invalid="ignore"):
            levelled = np.where(
                batch.repeat(logarithmic),
                np.log(values + batch.repeat(base)),
                values / batch.repeat(batch.scale),
            )
        effect = _effect(batch.with_values(levelled), period)

        set_aside = spare = np.zeros(len(values), dtype=bool)
        (with_zeros,) = (lowest == 0).nonzero()
        lumpy = np.zeros(count, dtype=bool)
        if len(with_zeros):
            own = batch.repeat(lowest == 0)
            zeros = classify_zeros(
                batch.take(with_zeros), period, self.long_run, effect[own] < -1
            )
            findings.closed[with_zeros], set_aside[own], findings.ended[with_zeros] = (
                zeros
            )
            spare = set_aside | np.isnan(findings.ordinary(batch).values)
            lumpy = (
                batch.mean(np.where(spare | (effect < -1), np.nan, values == 0))
                > _MOST_ZEROS
            )

        levelled = np.where(spare, np.nan, levelled - effect)
        n_values = batch.total(levelled == levelled)
        whole = batch.total(abs(values - np.rint(values))) == 0
        least_noise = np.where(logarithmic & whole, 0.07 / base, 1e-6)
        (sizes, others, shifts), unrest = np.zeros((3, len(values))), np.ones(count)
        # Series of like lengths share a matrix.
        classes = np.where(
            (n_values < _LEAST_VALUES) | lumpy, -1, np.frexp(batch.lengths)[1]
        )
        for length_class, series in members_of(classes):
            if length_class >= 0:
                part, own = batch.take(series), batch.repeat(classes == length_class)
                rows = Rows(
                    part.padded(levelled[own]),
                    part.padded(abs(effect[own]) / 2),
                    logarithmic[series],
                    least_noise[series],
                )
                found, inside = self._episodes(rows, period), part.inside()
                set_aside[own] |= found.set_aside[inside]
                sizes[own], shifts[own] = found.sizes[inside], found.shifts[inside]
                others[own] = found.others[inside]
                if self.day == 1:
                    unrest[series] = _unrest(found.adjusted, part.lengths, self.day)
        if not (set_aside.any() or shifts.any()):
            return findings.changed(widening=unrest)
        return (
            _with_shifts(findings, batch, set_aside, shifts, logarithmic, base)
            .with_outliers(batch, set_aside)
            .changed(
                widening=unrest
                * _widening(
                    batch, sizes, others, set_aside, n_values, _RECENT * self.day
                )
            )
        )

    def _episodes(self, rows: Rows, period: int) -> Episodes:
        (count, width), day = rows.values.shape, self.day
        if day == 1:
            return find_episodes(rows, period, self.year)
        found = find_episodes(rows, period, day, caution=3)
        # A holiday, or a new level, shows in the means of whole days.
        found.shifts[:] = found.others[:] = 0
        by_day = np.full((count, -(-width // day) * day), np.nan)
        by_day[:, :width] = np.where(found.set_aside, np.nan, found.adjusted)
        means = nan_mean(by_day.reshape(-1, day)).reshape(count, -1)
        (enough,) = ((means == means).sum(axis=1) >= _LEAST_VALUES).nonzero()
        if len(enough):
            slack = nan_mean(
                np.resize(np.c_[rows.slack, by_day[:, width:]], (means.size, day))
            ).reshape(count, -1)
            days = find_episodes(
                Rows(means, slack, *rows[2:]).take(enough), 1, self.year / day
            )
            found.set_aside[enough] |= days.set_aside.repeat(day, axis=1)[
                :, :width
            ] & ~np.isnan(rows.values[enough])
            found.shifts[enough, ::day] = days.shifts
            found.others[enough, ::day] = abs(days.sizes) + days.others
        return found

    def is_unsettled(self, findings: Findings, new: Batch, elapsed: Ints) -> Bools:
        """Whether a series' new values call for another look, even if they fit well."""
        unsettled = findings.latest() >= elapsed - self.recent
        if findings.closed.any() or not new.values.all():
            series = new.owners()
            closed = findings.is_closed(series, new.periods() + elapsed[series])
            odd = np.where(closed, abs(new.values) > 0, (new.values == 0))
            unsettled |= new.reduce(np.logical_or, odd)
        return unsettled | ((findings.ended < NEVER) & (new.total(abs(new.values)) > 0))

    def again(self, earlier: Findings, batch: Batch, elapsed: Ints) -> Findings:
        """Look through whole series that have grown. What was settled stays set aside."""
        found = self.first(batch)
        settled = batch.periods() < batch.repeat(elapsed - self.recent)
        return found.with_outliers(
            batch, found.marks(batch) | (earlier.marks(batch) & settled)
        )


def without_wild_values(batch: Batch) -> tuple[Batch, Ints]:
    """The series with NaN for wild values, which hide a season; and which had any."""
    typical = batch.repeat(
        batch.mean(np.sqrt(abs(batch.values - batch.lagged(1)))) ** 2
    )
    earlier, later = batch.lagged(1), np.roll(batch.values, -1)
    later[batch.offsets[1:] - 1] = np.nan
    low, high = (
        np.fmin(earlier, later) - 8 * typical,
        np.fmax(earlier, later) + 8 * typical,
    )
    wild = (batch.values < low) | (batch.values > high)
    values = np.where(wild, np.nan, batch.values)
    return batch.with_values(values), np.flatnonzero(batch.reduce(np.logical_or, wild))


def _effect(batch: Batch, period: int) -> Floats:
    """Roughly what the regressors add to each value, against their usual effect."""
    if not batch.regressors.size:
        return np.zeros(len(batch.values))
    independent = independent_columns(batch).batch
    if not independent.regressors.size:
        return np.zeros(len(batch.values))
    short = period if 4 * period <= batch.lengths.min() else 1
    effect = independent.effect(first_guess(independent, short, reweightings=4))
    return np.nan_to_num(effect - batch.repeat(batch.mean(effect)))


def _with_shifts(
    findings: Findings,
    batch: Batch,
    set_aside: Bools,
    shifts: Floats,
    logarithmic: Bools,
    base: Floats,
) -> Findings:
    """Turn steps on the screen's own scale into factors and offsets."""
    tables, counts = (
        np.empty(len(batch), dtype=object),
        np.zeros(len(batch), dtype=np.int64),
    )
    for i in np.flatnonzero(batch.total(shifts != 0)).tolist():
        own = slice(batch.offsets[i], batch.offsets[i + 1])
        (periods,) = shifts[own].nonzero()
        steps, values = (
            shifts[own][periods],
            np.where(set_aside[own], np.nan, batch.values[own]),
        )
        factors, offsets = np.ones(len(steps)), np.cumsum(steps) * batch.scale[i]
        if logarithmic[i]:
            known = np.flatnonzero(values == values)
            levels = np.array(
                [values[known[known < period][-12:]].mean() for period in periods]
            )
            ratios = (
                np.expm1(steps) * (1 + base[i] / np.maximum(levels, base[i] / 10)) + 1
            )
            factors, offsets = (
                np.cumprod(np.maximum(ratios, np.exp(steps) / 10)),
                0 * steps,
            )
        tables[i], counts[i] = np.c_[periods, factors, offsets], len(periods)
    return findings.changed(n_shifts=counts, shifts=tables)


def _widening(
    batch: Batch,
    sizes: Floats,
    others: Floats,
    set_aside: Bools,
    n_values: Floats,
    recent: int,
) -> Floats:
    """What was found still counts as a large error, or as it is if it keeps coming."""
    n_values = np.maximum(n_values, 1)
    widening = (
        1 + batch.total(np.minimum(sizes**2 + others**2, _MOST_SQUARE)) / n_values
    )
    apart = abs(sizes) * ~np.r_[False, set_aside[:-1]]  # episodes that touch are one
    lately = np.maximum(sizes, 0) * (
        batch.periods() >= batch.repeat(batch.lengths - recent)
    )
    # If over one value in twenty is such, a 95% interval has to reach them.
    for own, counts, most in (
        (apart, n_values + 20, np.inf),
        (lately, np.full(len(batch), recent), _MOST_WIDENING),
    ):
        ranks = (counts / 20).astype(np.int64)
        for i in np.flatnonzero(batch.total(own > 0) > ranks).tolist():
            size = np.sort(own[batch.offsets[i] : batch.offsets[i + 1]])[-1 - ranks[i]]
            widening[i] = max(widening[i], min(size / 1.96, most) ** 2)
    return widening


def _unrest(values: Floats, lengths: Ints, day: int) -> Floats:
    """A factor for the variance: how much more the latest values move than all do."""
    moves = abs(values[:, 1:] - values[:, :-1])
    known = moves == moves
    moves[~known] = 0
    weights = known * np.exp(
        np.minimum(np.arange(moves.shape[1]) - lengths[:, None], 0) / (_MEMORY * day)
    )
    lately = (moves * weights).sum(axis=1) * known.sum(axis=1)
    return np.clip(
        (lately + 1e-300) / (moves.sum(axis=1) * weights.sum(axis=1) + 1e-300), *_UNREST
    )
