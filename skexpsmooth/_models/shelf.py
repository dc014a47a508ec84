"""The tracks of a panel, a chunk of series each, addressed by series number."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._recursion.layout import Bools, Floats, Ints
from .batch import Batch, Fault, SeriesError, members_of, offsets_of, ranges, sparing
from .track import Track


@dataclass(frozen=True)
class Shelf:
    """Never changed in place. Part of the format of saved models."""

    tracks: tuple[Track, ...]
    track_of: Ints  # -1 for a series that has no fit
    places: Ints  # within its track

    @classmethod
    def empty(cls) -> Self:
        return cls((), np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64))

    @property
    def has_fit(self) -> Bools:
        return self.track_of >= 0

    def grown(self, size: int, fitted: Iterable[tuple[Ints, Track]] = ()) -> "Shelf":
        """The shelf with room for `size` series, and these tracks for some of them."""
        room = 0, size - len(self.places)
        track_of = np.pad(self.track_of, room, constant_values=-1)
        places, tracks = np.pad(self.places, room), list(self.tracks)
        for series, track in fitted:
            track_of[series], places[series] = len(tracks), np.arange(len(series))
            tracks.append(track)
        return Shelf(tuple(tracks), track_of, places)

    def extended(
        self, series: Ints, batch_of: Callable[[Ints], Batch]
    ) -> tuple["Shelf", dict[int, Fault]]:
        """Continue series. `batch_of` and the faults go by position in `series`."""
        tracks = list(self.tracks)
        faults: dict[int, Fault] = {}
        for number, items in members_of(self.track_of[series]):
            track, places = tracks[number], self.places[series[items]]
            order = np.argsort(places)
            batch = batch_of(items).take(order)
            for _, updated in sparing(
                lambda kept: track.extended(places[order[kept]], batch.take(kept)),  # noqa: B023
                items[order],
                faults,
            ):
                tracks[number] = updated
        return Shelf(tuple(tracks), self.track_of, self.places), faults

    def answer(
        self, series: Ints, periods: Ints, regressors: Floats, coverage: float | None
    ) -> tuple[Floats, dict[int, Fault]]:
        """As `Track.answer`, with NaN for a series that has no fit or no answer."""
        out = np.full((1 if coverage is None else 3, len(series)), np.nan)
        faults: dict[int, Fault] = {}
        for number, rows in members_of(self.track_of[series]):
            while number >= 0 and len(rows):
                places = self.places[series[rows]]
                try:
                    out[:, rows] = self.tracks[number].answer(
                        places, periods[rows], regressors[rows], coverage
                    )
                    break
                except SeriesError as error:
                    own = dict(zip(places.tolist(), series[rows].tolist(), strict=True))
                    faults |= {own[place]: f for place, f in error.faults.items()}
                    rows = rows[~np.isin(places, list(error.faults))]
        if faults and coverage is not None:  # the forecast itself may still exist
            rows = np.flatnonzero(np.isin(series, list(faults)))
            out[:1, rows] = self.answer(
                series[rows], periods[rows], regressors[rows], None
            )[0]
        return out, faults

    def track(self, series: int) -> Track:
        """One series' track, on its own."""
        return self.tracks[self.track_of[series]].take(self.places[series : series + 1])

    def history(self) -> Batch:
        """Every series' values. One without a fit is a single NaN."""
        parts = [
            (series, self.tracks[number].history().take(self.places[series]))
            for number, series in members_of(self.track_of)
            if number >= 0
        ]
        lengths = np.ones(len(self.places), dtype=np.int64)
        for series, batch in parts:
            lengths[series] = batch.lengths
        offsets = offsets_of(lengths)
        values = np.full(offsets[-1], np.nan)
        for series, batch in parts:
            values[ranges(offsets[series], batch.lengths)] = batch.values
        return Batch(values, offsets, np.empty((len(values), 0)))
