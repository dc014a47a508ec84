"""Many series of different lengths, as values plus offsets."""

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._kernel.dispatch import kernel
from .._kernel.layout import Summary
from .faults import Fault, refuse


def members_of(keys: Ints) -> list[tuple[int, Ints]]:
    """Each distinct key, with the positions that hold it in increasing order."""
    if len(keys) < 2 or not np.count_nonzero(keys != keys[0]):
        return [(int(keys.item(0)), np.arange(len(keys)))] if len(keys) else []
    in_order = not np.count_nonzero(keys[1:] < keys[:-1])
    order = np.arange(len(keys)) if in_order else np.argsort(keys, kind="stable")
    ordered = keys if in_order else keys[order]
    edges = np.flatnonzero(ordered[1:] != ordered[:-1]) + 1
    return [(int(keys[part[0]]), part) for part in np.split(order, edges)]


def members_of_pairs(first: Ints, second: Ints) -> list[tuple[tuple[int, int], Ints]]:
    """As `members_of`, for two keys."""
    if len(first) == 1:
        return [((first.item(), second.item()), np.zeros(1, dtype=np.int64))]
    return [
        ((one, other), positions[within])
        for one, positions in members_of(first)
        for other, within in members_of(second[positions])
    ]


def members_of_rows(keys: Bools) -> list[tuple[Bools, Ints]]:
    """As `members_of`, for a row of flags each."""
    if len(keys) == 1 or (keys == keys[0]).all():
        return [(keys[0], np.arange(len(keys)))]
    distinct, numbers = np.unique(keys, axis=0, return_inverse=True)
    return [(distinct[number], rows) for number, rows in members_of(numbers.ravel())]


def runs_of(sizes: np.ndarray, most: float) -> list[slice]:
    """Cut items into runs whose sizes add up to about `most`."""
    bins = np.floor((np.cumsum(sizes) - sizes) / most)
    edges = [*np.flatnonzero(np.diff(bins, prepend=-1)).tolist(), len(sizes)]
    return list(map(slice, edges, edges[1:]))


def offsets_of(lengths: Ints) -> Ints:
    """Where each of consecutive runs starts, and where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """``arange(start, start + length)`` for each pair, joined."""
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)


@record
class Batch:
    """Series on regular steps, NaN where a value is missing. None is empty."""

    values: Floats
    offsets: Ints
    regressors: Floats  # a row for each value; may have no columns
    censored: Bools | None = None  # where a value is only a lower bound

    @classmethod
    def of(
        cls,
        values: Floats,
        regressors: Floats | None = None,
        censored: Bools | None = None,
    ) -> Self:
        """A batch of one series."""
        if regressors is None:
            regressors = np.empty((len(values), 0))
        return cls(values, np.array([0, len(values)]), regressors, censored)

    def scattered(self, rows: Ints, lengths: Ints) -> "Batch":
        """Series of these lengths with this one's data at `rows`, and NaN elsewhere."""
        offsets = offsets_of(lengths)
        size, width = offsets[-1], self.regressors.shape[1]
        censored = None if self.censored is None else np.zeros(size, dtype=bool)
        batch = Batch(
            np.full(size, np.nan), offsets, np.full((size, width), np.nan), censored
        )
        batch.put(rows, self)
        return batch

    def put(self, rows: Ints, other: "Batch") -> None:
        """Overwrite these rows of a batch that nothing has read yet."""
        self.values[rows] = other.values
        if self.regressors.size:
            self.regressors[rows] = other.regressors
        if self.censored is not None:
            self.censored[rows] = False if other.censored is None else other.censored

    def copy(self) -> "Batch":
        censored = None if self.censored is None else self.censored.copy()
        return Batch(self.values.copy(), self.offsets, self.regressors.copy(), censored)

    def at_rows(
        self, rows: Ints | slice | Bools, offsets: Ints | None = None
    ) -> "Batch":
        """These rows; by default as one series."""
        values = self.values[rows]
        offsets = np.array([0, len(values)]) if offsets is None else offsets
        censored = None if self.censored is None else self.censored[rows]
        return Batch(values, offsets, self.regressors[rows], censored)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def numbers(self) -> Ints:
        """Of the series."""
        return np.arange(len(self))

    @property
    def starts(self) -> Ints:
        return self.offsets[:-1]

    @cached_property
    def lengths(self) -> Ints:
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def scale(self) -> Floats:
        return self.summary.scale

    @cached_property
    def summary(self) -> Summary:
        return kernel().summary(self.values, self.offsets)

    def series(self, i: int) -> Floats:
        return self.values[self.offsets[i] : self.offsets[i + 1]]

    def take(self, chosen: Ints) -> "Batch":
        if len(chosen) == len(self) and (
            len(chosen) == 1 or (chosen[1:] > chosen[:-1]).all()
        ):
            return self
        lengths = self.lengths[chosen]
        rows = ranges(self.offsets[chosen], lengths)
        return self.at_rows(rows, offsets_of(lengths))

    def between(self, firsts: Ints, stops: Ints) -> "Batch":
        """Each series from one period up to another."""
        rows = ranges(self.starts + firsts, stops - firsts)
        return self.at_rows(rows, offsets_of(stops - firsts))

    def reduce(self, function: np.ufunc, flat: np.ndarray) -> np.ndarray:
        """Reduce the last axis of `flat`, which runs beside the values, by series."""
        return function.reduceat(flat, self.starts, axis=-1)

    def repeat(self, per_series: np.ndarray) -> np.ndarray:
        """Stretch the first axis from an item a series to an item a value."""
        return per_series.repeat(self.lengths, axis=0)

    def spread(self, per_series: np.ndarray) -> np.ndarray:
        """As `repeat`, for arithmetic: a lone series' item broadcasts."""
        return per_series if len(per_series) == 1 else self.repeat(per_series)

    def owners(self) -> Ints:
        """The series of each value."""
        return self.repeat(self.numbers)

    def periods(self) -> Ints:
        """The period of each value in its series."""
        return np.arange(len(self.values)) - self.repeat(self.starts)

    def runs(self, rows: Ints, ranks: Ints) -> tuple[Ints, Ints]:
        """The number of each row's run, and each run's first row.

        Rows are in one run while their `ranks` are consecutive, within one series.
        """
        owners = self.offsets.searchsorted(rows, "right")
        begins = np.ones(len(rows), dtype=bool)
        begins[1:] = (ranks[1:] > ranks[:-1] + 1) | (owners[1:] > owners[:-1])
        return np.cumsum(begins) - 1, rows[begins]

    def with_values(self, values: Floats) -> "Batch":
        return Batch(values, self.offsets, self.regressors, self.censored)

    def total(self, flat: np.ndarray) -> Floats:
        """Each series' sum of what is not NaN."""
        return self.reduce(np.add, np.where(~np.isnan(flat), flat, 0.0))

    def mean(self, flat: Floats) -> Floats:
        """Each series' mean of what is not NaN; 0 if all is."""
        return self.total(flat) / np.maximum(self.total(~np.isnan(flat)), 1)

    def smoothed(self, start: Floats, constant: Floats | float) -> Floats:
        """Each series' last level under simple smoothing, passing over what is NaN."""
        present = ~np.isnan(self.values)
        counts = self.total(present)
        later = self.repeat(np.cumsum(counts)) - np.cumsum(present)
        each = self.repeat(constant) if isinstance(constant, np.ndarray) else constant
        weighted = each * (1 - each) ** later * self.values
        return (1 - constant) ** counts * start + self.total(weighted)

    def share_of_zeros(self) -> Floats:
        return self.total(self.values == 0) / np.maximum(self.summary.n_values, 1)

    def lagged(self, lag: int) -> Floats:
        """The value so many periods earlier, or NaN."""
        earlier = np.full(len(self.values), np.nan)
        earlier[lag:] = self.values[:-lag]
        if len(self) > 1:
            earlier[ranges(self.starts, np.minimum(self.lengths, lag))] = np.nan
        return earlier

    def effect(self, coef: Floats) -> Floats:
        """The regressors' share of each value, given coefficients for each series."""
        return (self.regressors * self.repeat(coef)).sum(axis=1)

    def without(self, coef: Floats) -> "Batch":
        """What is left to smooth once the regressors' effect is taken out."""
        if not coef.size:
            return self
        rest = self.values - self.effect(coef)
        return Batch(rest, self.offsets, self.regressors[:, :0])

    def refuse_values(self, faulty: Bools, describe: Callable[[float], str]) -> None:
        """Raise `SeriesError` for the first value marked as faulty in each series."""

        def first_fault(i: int) -> Fault:
            period = int(faulty[self.offsets[i] : self.offsets[i + 1]].argmax())
            return Fault(describe(self.series(i)[period]), period)

        if np.count_nonzero(faulty):
            refuse(self.reduce(np.logical_or, faulty), first_fault)


class Observed:
    """The values of a batch that are not missing, and where they stand."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.values, self.offsets, self.starts = (
            batch.values,
            batch.offsets,
            batch.starts,
        )
        summary = batch.summary
        self.counts, self.lead, self.reach = (
            summary.n_values,
            summary.lead,
            summary.reach,
        )
        self._rows: Ints | None = None
        if sum(self.counts.tolist()) < len(batch.values):
            self._rows = np.flatnonzero(~np.isnan(batch.values))
            self.values = batch.values[self._rows]
            self.offsets = offsets_of(self.counts)
            self.starts = self.offsets[:-1]

    @property
    def has_holes(self) -> bool:
        return self._rows is not None

    def periods(self, positions: Ints) -> Ints:
        """The periods of positions in `values`, given as a row for each series."""
        rows = (
            positions if self._rows is None else self._rows.take(positions, mode="clip")
        )
        return rows - self.batch.starts[:, None]

    def count_before(self, periods: Ints | int) -> Ints | int:
        """How many values each series has before a period."""
        if self._rows is None:
            return periods
        return np.searchsorted(self._rows, self.batch.starts + periods) - self.starts

    def head(self, count: int) -> tuple[Ints, Floats, Bools]:
        """Each series' first values: periods since the first, values, which exist."""
        columns = np.arange(count)
        positions = self.starts[:, None] + np.minimum(columns, self.counts[:, None] - 1)
        periods = self.periods(positions) - self.lead[:, None]
        return periods, self.values[positions], columns < self.counts[:, None]


def assembled(pieces: list[tuple[Ints, Batch]], lengths: Ints) -> Batch:
    """Series of these lengths from consecutive pieces, each with its series' numbers."""
    offsets = offsets_of(lengths)
    size, width = offsets[-1], pieces[0][1].regressors.shape[1]
    is_censored = any(batch.censored is not None for _, batch in pieces)
    censored = np.empty(size, dtype=bool) if is_censored else None
    whole = Batch(np.empty(size), offsets, np.empty((size, width)), censored)
    filled = offsets[:-1].copy()
    for series, batch in pieces:
        whole.put(ranges(filled[series], batch.lengths), batch)
        filled[series] += batch.lengths
    return whole
