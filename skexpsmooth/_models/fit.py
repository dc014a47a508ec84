"""What every fitted model offers, for each series of a batch."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._recursion.layout import Floats, Ints
from .._series.batch import Batch, Observed
from .._series.faults import Fault, refuse
from .._tuning.form import aicc


class States(NamedTuple):
    """As users see them; None where the model has none."""

    level: float
    trend: float | None = None
    seasonal: Floats | None = None


@dataclass(frozen=True)
class Fit(ABC):
    """Never changed in place. Every array field has a row for each series.

    Forecasts and states leave out the regressors' effect.
    """

    period: int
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
    def deviations(self, horizon: int) -> Floats:
        """The scale of each forecast's error, which follows Student's t."""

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

    def constants(self) -> dict[str, Floats]:
        """Each series' smoothing constants by name; NaN where its model lacks one."""
        return {}

    def own_columns(
        self, sheet: dict[str, Floats], history: Batch
    ) -> dict[str, Floats]:
        """What this model adds to the worksheet."""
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

    def _arrays(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if isinstance(v, np.ndarray)}

    def take(self, chosen: Ints) -> Self:
        return replace(self, **{k: v[chosen] for k, v in self._arrays().items()})

    def put(self, chosen: Ints, other: Self) -> Self:
        """This fit, with the chosen series replaced by those of `other`."""
        arrays = {name: array.copy() for name, array in self._arrays().items()}
        for name, array in arrays.items():
            array[chosen] = getattr(other, name)
        return replace(self, **arrays)

    def _counters_after(self, observed: Observed, n_errors: Ints) -> dict[str, Any]:
        trailing = observed.batch.lengths - observed.reach
        return {
            "gap": np.where(observed.counts, trailing, self.gap + trailing),
            "n_values": self.n_values + observed.counts,
            "n_errors": self.n_errors + n_errors,
        }

    def floors(self) -> Floats | None:
        """The least that each series' predictions may be, if there is such a limit."""
        return None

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
