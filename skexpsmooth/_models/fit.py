"""What every fitted model offers, for each series of a batch."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._base.terms import Columns, Query
from .._distributions.distribution import Family, Variance
from .._distributions.value_range import ValueRange
from .._effects.effects import Applied
from .._kernel.layout import Seasons, Trace
from .._series.batch import Batch, Observed
from .._series.by_series import BySeries
from .._series.faults import Fault, refuse
from .._tuning.form import aicc
from .._tuning.start import Start

LEVEL_ONLY = 1, 1, 0, 0  # the rows of `Trace`, for a level of 1


class States(NamedTuple):
    """As users see them; None where the model has none."""

    level: float
    trend: float | None = None
    seasonal: Any = None  # an array, or one for each of several seasons


@record
class Fit(BySeries, ABC):
    """Never changed in place. Every array field has a row for each series.

    Forecasts and states leave out the effects.
    """

    seasons: Seasons
    coef: Floats
    scale: Floats  # sums of errors are kept in this unit, so that they cannot overflow
    first: Ints  # the first period that has a one-step forecast
    gap: Ints  # periods since the last value; the states stand at that value
    n_values: Ints
    n_errors: Ints

    @abstractmethod
    def updated(self, batch: Batch) -> Self:
        """The fit after the periods that come next in each series."""

    @abstractmethod
    def forecast(self, horizon: int) -> Floats:
        """The next steps, a row for each series."""

    @abstractmethod
    def variance(self, horizon: int) -> Variance:
        """That of each forecast's error, in units of `scale`."""

    @abstractmethod
    def responses(self, horizon: int) -> Floats:
        """How much of an error is in the errors 0, 1, ... steps later, by series."""

    @abstractmethod
    def replay(self, history: Batch) -> Floats:
        """Rows of one-step forecast, level, trend and index; NaN where there is none."""

    @abstractmethod
    def opening(self, series: Ints, periods: Ints) -> Floats:
        """The start states' value for periods that have no one-step forecast."""

    @abstractmethod
    def n_parameters(self) -> Ints:
        """The p of ``SSE / (n - p)``."""

    @abstractmethod
    def states(self) -> States:
        """The first series' last level, trend and indices; None where it has none."""

    @abstractmethod
    def names(self) -> np.ndarray:
        """Each series' model, in words."""

    @abstractmethod
    def details(self) -> dict[str, Any]:
        """What a summary shows of the first series' model, by label."""

    def has_effects(self) -> bool:
        return bool(self.coef.size)

    def without_effects(self, batch: Batch, elapsed: Ints | None = None) -> Batch:
        """What is left to smooth of series that begin after so many periods."""
        return batch.without(self.coef)

    def effects_at(self, query: Query, with_errors: bool = False) -> Applied | None:
        """None if there are none."""
        if not self.coef.size:
            return None
        offset = (query.regressors * self.coef[query.series]).sum(axis=1)
        zeros = np.zeros(len(offset))
        return Applied(zeros + 1, offset, zeros, zeros)

    def effect_shares(self, query: Query, rest: Floats) -> Floats:
        """What each regressor adds to `rest`, in rows; then any holidays and calendar."""
        return (query.regressors * self.coef[query.series]).T

    def effects_table(self, series: int) -> Columns:
        """One series' rows of `effects()`. A regressor's name is its position."""
        width = self.coef.shape[1]
        return {
            "name": np.arange(width).astype(object),
            "kind": np.full(width, "regressor", dtype=object),
            "effect": self.coef[series].copy(),
            "std_error": np.full(width, np.nan),
            "relative": np.zeros(width, dtype=bool),
        }

    def holidays(self) -> np.ndarray:
        """Each series' `Holidays`, or None."""
        return np.empty(len(self), dtype=object)

    def as_amounts(self, features: Floats) -> Floats:
        """Rows of `Trace` with the trend's step and the season in the units of y."""
        return features

    def features_ahead(self, series: Ints, steps: Ints) -> Floats:
        """The rows of `Trace` for steps after the data. By default, only a level."""
        return np.outer(LEVEL_ONLY, self.forecast(1)[series, 0])

    def features_known(self, history: Batch, lead: int, start: Start | None) -> Floats:
        """The same for each period, as they were known `lead` periods before it.

        `start` is a classical model's own rule.
        """
        level = history.with_values(self.replay(history)[Trace.LEVEL])
        return np.outer(LEVEL_ONLY, level.lagged(lead))

    def constants(self) -> dict[str, Floats]:
        """Each series' smoothing constants by name; NaN where its model lacks one."""
        return {}

    def own_columns(
        self, sheet: dict[str, Floats], history: Batch
    ) -> dict[str, Floats]:
        """What this model adds to the worksheet."""
        return {}

    def own_results(self) -> dict[str, np.ndarray]:
        """What this model adds to a panel's table of results."""
        return {}

    def first_constants(self) -> dict[str, float]:
        """Those that the first series' model has."""
        firsts = ((name, float(row[0])) for name, row in self.constants().items())
        return {name: value for name, value in firsts if value == value}

    def criterion(self, sse: Floats) -> Floats:
        """Each series' AICc, given its squared errors in units of `scale`."""
        variance = np.maximum(sse / np.maximum(self.n_errors, 1), 1e-30)
        log_variance = np.log(variance) + 2 * np.log(self.scale)
        return aicc(log_variance, self.n_errors, self.n_parameters())

    def __len__(self) -> int:
        return len(self.scale)

    def _counters_after(self, observed: Observed, n_errors: Ints) -> dict[str, Any]:
        gap = observed.batch.lengths - observed.reach
        if observed.has_holes:
            gap += self.gap * (observed.counts == 0)
        return {
            "gap": gap,
            "n_values": self.n_values + observed.counts,
            "n_errors": self.n_errors + n_errors,
        }

    def extended(self, batch: Batch, whole: Callable[[Ints], Batch]) -> Self:
        """As `updated`. If it must, it may ask for the `whole` data of some series."""
        return self.updated(batch)

    def outdated(self, earlier: Self, history: Callable[[], Batch]) -> Ints:
        """On how many periods to fit each series afresh after its updates; 0 not to."""
        return np.zeros(len(self), dtype=np.int64)

    def season_lengths(self, series: int = 0) -> tuple[float, ...]:
        """Those that the series' model uses."""
        return self.seasons.lengths

    def shared_variance(self, horizon: int) -> Floats | float:
        """The share of each step's variance that comes from estimates, and all share."""
        return 0.0

    def families(self) -> tuple[Ints, Floats]:
        """Each series' `Family` of distribution, and the least mean of a skewed one."""
        return np.full(len(self), Family.STUDENT), np.zeros(len(self))

    def steady_share(self) -> Floats:
        """Each series' weight on models whose errors stay large as the forecast falls."""
        return np.zeros(len(self))

    def floors(self) -> Floats | None:
        """The least that each series' predictions may be, if there is such a limit."""
        return None

    def range(self) -> ValueRange | None:
        """What the user has said that the values stay within."""
        return None

    def bounded(self, predictions: Floats, series: Ints | slice) -> Floats:
        """Within the floor and the range. Their last axis runs beside `series`."""
        if (floors := self.floors()) is not None:
            predictions = np.maximum(predictions, floors[series])
        bounds = self.range()
        return bounds.take(series).bent(predictions) if bounds else predictions

    def tuning_horizon(self) -> int:
        """How many steps ahead the errors of its loss reach."""
        return 1

    def loss_name(self) -> str:
        return "mse"

    def degrees_of_freedom(self) -> Ints:
        return self.n_values - self.n_parameters()

    def check_freedom(self) -> None:
        """Refuse series that are too short to have intervals."""
        freedom = self.degrees_of_freedom()
        shortfall = np.maximum(1 - freedom, 1 - self.n_errors)
        refuse(
            shortfall > 0,
            lambda i: Fault(
                f"Intervals from this model need at least "
                f"{self.n_values[i] + shortfall[i]} values, but y has "
                f"{self.n_values[i]}. Give more data, or use a simpler model."
            ),
        )


def blank_fields(scale: Floats, first: Ints, coef: Floats) -> dict[str, Any]:
    """The fields of a `Fit` that has taken in no value yet."""
    counters = dict.fromkeys(
        ("gap", "n_values", "n_errors"), np.zeros(len(first), dtype=np.int64)
    )
    return {"scale": scale, "first": first, "coef": coef, **counters}
