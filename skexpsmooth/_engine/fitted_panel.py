"""The fits of all series, a batch of them at a time, addressed by series number."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._base.terms import Columns, Query
from .._distributions.paths import Future
from .._series.batch import Batch, assembled, members_of, offsets_of, ranges
from .._series.faults import Fault, SeriesError, skip_failures
from .fitted_batch import FittedBatch, Statistics

Faults = dict[int, Fault]
# `map` itself, or one that runs on threads.
Mapper = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]


@record
class FittedPanel:
    """Never changed in place. One series is a panel of one."""

    batches: tuple[FittedBatch, ...]
    batch_of: Ints  # -1 for a series that has no fit
    places: Ints  # within its batch

    @classmethod
    def of(cls, batch: FittedBatch) -> Self:
        count = len(batch.lengths)
        return cls((batch,), np.zeros(count, dtype=np.int64), np.arange(count))

    @cached_property
    def has_fit(self) -> Bools:
        return self.batch_of >= 0

    def grown(self, size: int, fitted: list[tuple[Ints, FittedBatch]]) -> "FittedPanel":
        """The panel with room for `size` series, and these fits for some of them."""
        batch_of = np.full(size, -1)
        places = np.zeros(size, dtype=np.int64)
        known = slice(len(self.places))
        batch_of[known], places[known] = self.batch_of, self.places
        batches = list(self.batches)
        for series, batch in fitted:
            batch_of[series] = len(batches)
            places[series] = np.arange(len(series))
            batches.append(batch)
        return FittedPanel(tuple(batches), batch_of, places)

    def extended(
        self, series: Ints, data_of: Callable[[Ints], Batch]
    ) -> tuple["FittedPanel", Faults]:
        """Continue series. `data_of` and the faults go by position in `series`."""
        batches = list(self.batches)
        faults: Faults = {}

        def extend(number: int, places: Ints, data: Batch, kept: Ints) -> None:
            batches[number] = batches[number].extended(places[kept], data.take(kept))

        for number, items in members_of(self.batch_of[series]):
            places = self.places[series[items]]
            order = np.argsort(places)
            work = partial(extend, number, places[order], data_of(items).take(order))
            skip_failures(work, items[order], faults)
        return FittedPanel(tuple(batches), self.batch_of, self.places), faults

    def since(
        self, earlier: "FittedPanel", ask: Callable[[FittedBatch, FittedBatch], Any]
    ) -> Ints:
        """What `ask` says of each series, given its batch now and earlier.

        It is 0 for those whose batch has had no update.
        """
        found = np.zeros(len(self.places), dtype=np.int64)
        pairs = zip(self.batches, earlier.batches, strict=False)  # new ones come last
        for number, (new, old) in enumerate(pairs):
            if new is not old and (answers := ask(new, old)).any():
                (series,) = (self.batch_of == number).nonzero()
                found[series] = answers[self.places[series]]
        return found

    def replaced(self, fitted: list[tuple[Ints, FittedBatch]]) -> "FittedPanel":
        """The panel with these fits, in place of those that their series had."""
        if not fitted:
            return self
        leaving = np.concatenate([series for series, _ in fitted])
        return NO_SERIES.grown(len(self.places), self.parts_without(leaving) + fitted)

    def without(self, series: Ints) -> "FittedPanel":
        """The panel with no fit for these series."""
        return NO_SERIES.grown(len(self.places), self.parts_without(series))

    def take(self, series: Ints) -> "FittedPanel":
        """A panel of these series only, which are given in increasing order."""
        others = np.delete(np.arange(len(self.places)), series)
        parts = self.parts_without(others)
        numbered = [(series.searchsorted(numbers), batch) for numbers, batch in parts]
        return NO_SERIES.grown(len(series), numbered)

    def parts_without(self, leaving: Ints) -> list[tuple[Ints, FittedBatch]]:
        """As `parts`, less some series."""
        stays = np.ones(len(self.places), dtype=bool)
        stays[leaving] = False
        kept = []
        for series, batch in self.parts():
            (places,) = stays[series].nonzero()
            if len(places) == len(series):
                kept.append((series, batch))
            elif len(places):
                kept.append((series[places], batch.take(places)))
        return kept

    def tuned(self, series: Ints) -> Ints:
        """As `FittedBatch.tuned`, for some series that have a fit."""
        periods = np.zeros(len(self.places), dtype=np.int64)
        for numbers, batch in self.parts():
            periods[numbers] = batch.tuned
        return periods[series]

    def holidays(self) -> np.ndarray:
        """As `Fit.holidays`, for every series."""
        holidays = np.empty(len(self.places), dtype=object)
        for series, batch in self.parts():
            holidays[series] = batch.fit.holidays()
        return holidays

    def answer(
        self,
        query: Query,
        width: int,
        ask: Callable[[FittedBatch, Query], Floats],
        mapper: Mapper = map,
    ) -> tuple[Floats, Faults]:
        """What `ask` says, in `width` rows. A series with no fit or a fault gets NaN."""
        out = np.full((width, len(query.series)), np.nan)

        def work(batch: FittedBatch, rows: Ints) -> Faults:
            faults: Faults = {}
            while len(rows):
                part = query.take(rows)
                places = self.places[part.series]
                try:
                    out[:, rows] = ask(batch, part._replace(series=places))
                    break
                except SeriesError as error:
                    series_at = dict(
                        zip(places.tolist(), part.series.tolist(), strict=True)
                    )
                    faults |= {series_at[place]: f for place, f in error.faults.items()}
                    rows = rows[~np.isin(places, list(error.faults))]
            return faults

        return out, self._by_batch(query.series, work, mapper)

    def predictions(
        self, query: Query, levels: Statistics = (), mapper: Mapper = map
    ) -> tuple[Floats, Faults]:
        """A row of predictions, then a row for each statistic."""
        ask = partial(FittedBatch.answer, statistics=levels)
        return self.answer(query, 1 + len(levels), ask, mapper)

    def next_steps(self, h: int, mapper: Mapper = map) -> Floats | None:
        """As `FittedBatch.next_steps`. A series with no fit gets NaN."""
        out = np.full((len(self.places), h), np.nan)

        def work(part: tuple[Ints, FittedBatch]) -> bool:
            series, batch = part
            if (forecasts := batch.next_steps(h)) is not None:
                out[series] = forecasts
            return forecasts is not None

        return out if all(mapper(work, self.parts())) else None

    def of_futures(
        self,
        query: Query,
        h: int,
        width: int,
        ask: Callable[[Future, Ints], Floats],
        mapper: Mapper = map,
    ) -> tuple[Floats, Faults]:
        """As `answer`, with a row for each series, which has `h` rows in the query."""
        series = query.series[::h]
        out = np.full((len(series), width), np.nan)

        def attempt(batch: FittedBatch, items: Ints) -> None:
            part = query.take((h * items[:, None] + np.arange(h)).ravel())
            places = self.places[part.series]
            try:
                out[items] = batch.of_future(
                    part._replace(series=places),
                    h,
                    lambda future: ask(future, series[items]),
                )
            except SeriesError as error:
                item_of = {place: i for i, place in enumerate(places[::h].tolist())}
                raise SeriesError(
                    {item_of[p]: f for p, f in error.faults.items()}
                ) from None

        def work(batch: FittedBatch, items: Ints) -> Faults:
            faults: Faults = {}
            skip_failures(
                lambda kept: attempt(batch, items[kept]), series[items], faults
            )
            return faults

        return out, self._by_batch(series, work, mapper)

    def _by_batch(
        self, series: Ints, work: Callable[[FittedBatch, Ints], Faults], mapper: Mapper
    ) -> Faults:
        """Call `work` with each batch, and the positions in `series` that it holds."""
        calls = [
            (self.batches[number], items)
            for number, items in members_of(self.batch_of[series])
            if number >= 0
        ]
        found = mapper(lambda call: work(*call), calls)
        return {number: fault for faults in found for number, fault in faults.items()}

    def alone(self, series: int) -> "FittedPanel":
        """One series, as a panel of its own."""
        batch = self.batches[self.batch_of[series]]
        return FittedPanel.of(batch.take(self.places[series : series + 1]))

    def parts(self) -> list[tuple[Ints, FittedBatch]]:
        """Each batch, with its series' numbers in its own order."""
        return [
            (series[np.argsort(self.places[series])], self.batches[number])
            for number, series in members_of(self.batch_of)
            if number >= 0
        ]

    def by_series(self, columns_of: Callable[[FittedBatch], Columns]) -> Columns:
        """Join columns that have a row for each series. NaN or None where it has none."""
        joined: Columns = {}
        for series, batch in self.parts():
            for name, column in columns_of(batch).items():
                if name not in joined:
                    blank = None if column.dtype == object else np.nan
                    whole = column.dtype.kind != "f" and self.has_fit.all()
                    joined[name] = (
                        np.empty(len(self.places), column.dtype)
                        if whole
                        else np.full(len(self.places), blank)
                    )
                joined[name][series] = column
        return joined

    def by_period(
        self, columns_of: Callable[[FittedBatch], Columns]
    ) -> tuple[Columns, Ints]:
        """Join columns that have a row for each period; and each series' offset.

        A series without a fit has a single row.
        """
        parts = self.parts()
        lengths = np.ones(len(self.places), dtype=np.int64)
        for series, batch in parts:
            lengths[series] = batch.lengths
        offsets = offsets_of(lengths)
        joined: Columns = {}
        for series, batch in parts:
            rows = ranges(offsets[series], batch.lengths)
            for name, column in columns_of(batch).items():
                if name not in joined:
                    blank = np.nan if column.dtype.kind == "f" else 0
                    joined[name] = np.full(offsets[-1], blank, column.dtype)
                joined[name][rows] = column
        return joined, offsets

    def history_of(self, series: Ints) -> Batch:
        """The values and regressors of some series that have a fit."""
        lengths = np.empty(len(series), dtype=np.int64)
        pieces = []
        for number, items in members_of(self.batch_of[series]):
            data = self.batches[number].data().take(self.places[series[items]])
            lengths[items] = data.lengths
            pieces.append((items, data))
        return assembled(pieces, lengths)

    def values(self) -> Batch:
        """Every series' values. One with no fit has a single NaN."""
        columns, offsets = self.by_period(lambda batch: {"y": batch.data().values})
        values = columns.get("y", np.full(offsets[-1], np.nan))
        return Batch(values, offsets, np.empty((len(values), 0)))


NO_SERIES = FittedPanel((), np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64))
