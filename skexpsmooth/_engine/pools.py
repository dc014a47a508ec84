"""Which series learn from each other, and what each group has learned."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Ints
from .._base.record import record
from .._frames.series_index import SeriesIndex
from .._models.auto.pooling import GroupPrior

# A group's values in the pool's columns, and its kind of step, such as days or months.
GroupKey = tuple[tuple[Any, ...], str]


@record
class Pools:
    labels: np.ndarray  # of each series: a tuple of its values in the pool's columns
    keys: tuple[GroupKey, ...] = ()
    priors: tuple[GroupPrior, ...] = ()
    given: bool = False  # the priors come from a catalogue of which this is a part

    @classmethod
    def empty(cls) -> "Pools":
        return cls(np.empty(0, dtype=object))

    def take(self, series: Ints) -> "Pools":
        return replace(self, labels=self.labels[series])

    def with_labels(
        self, size: int, series: Ints, labels: np.ndarray | None
    ) -> "Pools":
        """For `size` series, of which these have these labels. None is one group."""
        grown = np.empty(size, dtype=object)
        grown.fill(())
        grown[: len(self.labels)] = self.labels
        if labels is not None:
            grown[series] = labels
        return replace(self, labels=grown)

    def by_key(self) -> dict[GroupKey, GroupPrior]:
        return dict(zip(self.keys, self.priors, strict=True))

    def with_priors(self, priors: dict[GroupKey, GroupPrior]) -> "Pools":
        return replace(self, keys=tuple(priors), priors=tuple(priors.values()))

    def keys_of(self, index: SeriesIndex, series: Ints) -> list[GroupKey]:
        kinds = np.array([kind.step_kind() for kind in index.calendars], dtype=object)
        kind = kinds[index.calendar_of[series]]
        return list(zip(self.labels[series], kind, strict=True))
