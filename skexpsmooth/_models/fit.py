"""What every fitted model offers, for each series of a batch."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import stdtrit

from .._recursion.layout import Floats, Ints
from .batch import Batch, Fault, Observed, refuse

States = tuple[float, float | None, Floats | None]  # level, trend and indices


@dataclass(frozen=True)
class Fit(ABC):
    """Never changed in place. Every array field has a row for each series.

    Forecasts and states leave out the regressors' effect. The field names of this
    class and its subclasses are part of the format of saved models.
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
    def half_widths(self, horizon: int, coverage: float) -> Floats:
        """How far the interval reaches to either side of each forecast."""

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
    def constants(self) -> dict[str, float]:
        """The first series' smoothing constants, by name."""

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

    def _quantile(self, coverage: float) -> Floats:
        """Student's t for each series. Refuses those too short to have one."""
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
        distinct, inverse = np.unique(freedom, return_inverse=True)
        return stdtrit(distinct, (1 + coverage) / 2)[inverse]


def blank_fields(scale: Floats, first: Ints, coef: Floats) -> dict[str, Any]:
    """The fields of a `Fit` that has taken in no value yet."""
    counters = dict.fromkeys(
        ("gap", "n_values", "n_errors"), np.zeros(len(first), dtype=np.int64)
    )
    return {"scale": scale, "first": first, "coef": coef, **counters}


def check_series(observed: Observed) -> None:
    """Refuse series that no model can be fitted to."""
    check_finite(observed.batch)
    refuse(
        observed.counts == 0,
        lambda _: Fault("y has only missing values (NaN). At least 1 value is needed."),
    )


def check_finite(batch: Batch) -> None:
    batch.refuse_values(
        np.isinf(batch.values),
        lambda _: (
            "y is infinity at {place}. Correct it, or put NaN for a missing value."
        ),
    )


def check_count(counts: Ints, needed: int, purpose: str, way_out: str) -> None:
    """Refuse series with fewer values than `needed`."""
    refuse(
        counts < needed,
        lambda i: Fault(
            f"At least {needed} values are needed {purpose}, but y has {counts[i]} "
            f"(n_samples={counts[i]}). {way_out}"
        ),
    )
