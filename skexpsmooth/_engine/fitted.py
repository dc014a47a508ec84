"""All that an estimator has learned."""

from dataclasses import field, replace
from typing import Any

from .._base.arrays import Ints
from .._base.record import record
from .._frames.series_index import SeriesIndex
from .fitted_panel import NO_SERIES, FittedPanel
from .pools import Pools


@record
class Fitted:
    """It is replaced in one step, and never changed."""

    index: SeriesIndex
    panel: FittedPanel = NO_SERIES
    template: Any = None  # the estimator that a panel fits to each series
    failures: dict[Any, str] = field(default_factory=dict)  # of a panel, by id
    pools: Pools | None = None
    # By series, where other estimators answer and `panel` only keeps the history.
    members: Any = None
    hierarchy: Any = None  # a `Hierarchy`, if the series are items and their totals

    def take(self, series: Ints) -> "Fitted":
        """A panel of these series only, which are given in increasing order."""
        index = self.index.take(series)
        return replace(
            self,
            index=index,
            panel=self.panel.take(series),
            failures={k: v for k, v in self.failures.items() if k in index.numbers},
            pools=self.pools and self.pools.take(series),
            members=None if self.members is None else self.members[series],
        )
