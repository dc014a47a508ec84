"""All that an estimator has learned: a type for each kind of estimator.

A state is never changed. An estimator replaces its own in one step.
"""

from abc import ABC, abstractmethod
from dataclasses import field, replace
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from sklearn.base import BaseEstimator

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._frames.series_index import SeriesIndex
from .._models.spec import Spec
from .._series.batch import Batch
from .._series.history import NO_HISTORY, History
from .fitted_panel import NO_SERIES, FittedPanel
from .pools import Pools


class Template(Protocol):
    """What a panel needs of the skexpsmooth estimator that it fits to each series."""

    _shrinks_effects: bool

    def _spec(self) -> Spec: ...


@record
class FittedState(ABC):
    index: SeriesIndex
    failures: dict[Any, str] = field(default_factory=dict, kw_only=True)  # by id

    @property
    @abstractmethod
    def has_fit(self) -> Bools:
        """For each series of the index."""

    @abstractmethod
    def history_of(self, series: Ints) -> Batch:
        """The values and regressors of some series that have a fit."""

    @abstractmethod
    def values(self) -> Batch:
        """Those of every series. One with no fit has a single NaN."""

    def take(self, series: Ints) -> Self:
        """Of these series only, which are given in increasing order."""
        index = self.index.take(series)
        failures = {k: text for k, text in self.failures.items() if k in index.numbers}
        return replace(self, index=index, failures=failures)


@record
class BatchedState(FittedState):
    """Fits of our own models. An estimator for one series has this state."""

    panel: FittedPanel = NO_SERIES
    pools: Pools | None = None

    @property
    def has_fit(self) -> Bools:
        return self.panel.has_fit

    def history_of(self, series: Ints) -> Batch:
        return self.panel.history_of(series)

    def values(self) -> Batch:
        return self.panel.values()

    def take(self, series: Ints) -> Self:
        pools = self.pools and self.pools.take(series)
        return replace(super().take(series), panel=self.panel.take(series), pools=pools)


@record
class PanelState(BatchedState):
    """A panel of one of our models."""

    template: Template = field(kw_only=True)


@record
class RecordedState(FittedState):
    """The calendars and history of series that other estimators answer for."""

    history: History = NO_HISTORY

    @property
    def has_fit(self) -> Bools:
        return self.history.lengths > 0

    def history_of(self, series: Ints) -> Batch:
        return self.history.whole().take(series)

    def values(self) -> Batch:
        whole = self.history.whole()
        values = np.insert(whole.values, whole.starts[~self.has_fit], np.nan)
        offsets = whole.offsets + np.r_[0, np.cumsum(~self.has_fit)]
        return Batch(values, offsets, np.empty((len(values), 0)))

    def take(self, series: Ints) -> Self:
        return replace(super().take(series), history=self.history.take(series))


class Member(NamedTuple):
    """One series' regressor, and the rows that it has seen in time order."""

    model: BaseEstimator
    X: Any
    y: Floats
    ticks: np.ndarray


@record
class LoopedState(RecordedState):
    """A panel of any other regressor."""

    template: BaseEstimator = field(kw_only=True)
    members: tuple[Member | None, ...] = ()  # None for a series that has no fit

    def member(self, series: int) -> Member:
        member = self.members[series]
        assert member is not None
        return member

    def take(self, series: Ints) -> Self:
        members = tuple(self.members[one] for one in series)
        return replace(super().take(series), members=members)


AnyPanelState = PanelState | LoopedState


@record
class SearchState(RecordedState):
    """A panel for each candidate, which holds the series that it has won."""

    candidates: list[dict[str, Any]] = field(kw_only=True)
    parts: tuple[AnyPanelState, ...] = field(kw_only=True)
    winners: Ints = field(kw_only=True)  # by series
    errors: Floats = field(kw_only=True)  # by series that was searched, candidate, fold


S = TypeVar("S", bound=FittedState)
S_co = TypeVar("S_co", bound=FittedState, covariant=True)


@record
class Outcome(Generic[S_co]):
    """What came of taking in some rows."""

    fitted: S_co  # with the failures that it had before
    tried: Ints  # the series that had rows
    failures: dict[int, str] = field(default_factory=dict)  # by series
    warnings: dict[str, list[int]] = field(default_factory=dict)  # and their series

    def then(self, later: "Outcome[S]") -> "Outcome[S]":
        """The outcome of both steps."""
        tried = np.union1d(self.tried, later.tried)
        return replace(later, tried=tried, failures=self.failures | later.failures)
