"""The fitted attributes of an estimator for one series."""

from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._base.terms import Columns
from .._engine.fitted_batch import FittedBatch
from .._engine.state import BatchedState
from .._frames.answers import has_clock_changes, in_real_time
from .._models.fit import Fit
from .._time.times import Times
from .._tuning.loss import measure
from .base import Regressor
from .threads import reads_state


class FittedAttributes(Regressor[BatchedState]):
    """Read from the fit when asked for, so that an update need not touch the history."""

    @property
    def _batch(self) -> FittedBatch:
        return self._state().panel.batches[0]

    @property
    def _fit(self) -> Fit:
        return self._batch.fit

    @property
    def _length(self) -> int:
        return int(self._index.lengths[0])

    def _in_real_time(self) -> tuple[Any, Times, Columns]:
        first = np.zeros(1, dtype=np.int64)
        return in_real_time(self._index, first, self._batch.worksheet(), first)

    def _worksheet(self) -> Columns:
        """Callers must not write to it."""
        if has_clock_changes(self._index):
            return self._in_real_time()[-1]
        return self._batch.worksheet()

    def _times(self) -> Times:
        """Those of the worksheet's rows."""
        if has_clock_changes(self._index):
            return self._in_real_time()[1]
        return self._index.axis().times(np.arange(self._length))

    def _measure(self, loss: str) -> float:
        sheet = self._worksheet()
        return measure(loss, sheet["error"], sheet["y"])

    @property
    def alpha_(self) -> float | None:
        """The level's smoothing constant."""
        return self._fit.first_constants().get("alpha")

    @property
    def beta_(self) -> float | None:
        """The trend's smoothing constant; None if the model has none."""
        return self._fit.first_constants().get("beta")

    @property
    def gamma_(self) -> float | None:
        """The season's smoothing constant; None if the model has none."""
        return self._fit.first_constants().get("gamma")

    @property
    def phi_(self) -> float:
        """The damping factor; 1 if the model is not damped."""
        return self._fit.first_constants().get("phi", 1.0)

    @property
    def level_(self) -> float:
        """The last level."""
        return self._fit.states().level

    @property
    def trend_(self) -> float | None:
        """The last trend; None if the model has none."""
        return self._fit.states().trend

    @property
    def seasonal_(self) -> Floats | None:
        """The newest seasonal indices, next step first; None without a season."""
        return self._fit.states().seasonal

    @property
    def season_length_(self) -> int:
        """The shortest season, rounded; 1 without a season."""
        return round(min(self.season_lengths_, default=1))

    @property
    def season_lengths_(self) -> tuple[float, ...]:
        """The seasons in use, shortest first."""
        return self._fit.season_lengths()

    @property
    def autocorrelation_(self) -> float:
        """The share of an error that is carried to the next step; 0 if none is."""
        return self._fit.first_constants().get("autocorrelation", 0.0)

    @property
    @reads_state
    def coef_(self) -> Floats:
        """What one more unit of each regressor adds to y, at the last level."""
        table, width = self._fit.effects_table(0), self._fit.coef.shape[1]
        effects, relative = table["effect"][:width], table["relative"][:width]
        return (
            effects * np.where(relative, self.level_, 1) if relative.any() else effects
        )

    @property
    @reads_state
    def fitted_values_(self) -> Floats:
        """Each period's one-step forecast, in time order; NaN where there is none."""
        return self._worksheet()["fitted"].copy()

    @property
    @reads_state
    def residuals_(self) -> Floats:
        """Each period's one-step error, in time order; NaN where there is none."""
        return self._worksheet()["error"].copy()

    @property
    @reads_state
    def sse_(self) -> float:
        """The sum of the squared one-step errors."""
        return self._measure("sse")

    @property
    @reads_state
    def loss_(self) -> float:
        """The one-step errors in the units of `loss`, which is MSE where there is none."""
        return self._measure(self._fit.loss_name())

    @property
    @reads_state
    def sigma2_(self) -> float:
        """The error variance ``SSE / (n - p)``; inf unless n exceeds p."""
        freedom = int(self._fit.degrees_of_freedom()[0])
        return self.sse_ / freedom if freedom > 0 else np.inf

    @property
    @reads_state
    def aicc_(self) -> float:
        """The corrected Akaike criterion; inf if the series is too short for it."""
        fit = self._fit
        squares = np.square(self._measure("rmse") / fit.scale) * fit.n_errors
        return float(fit.criterion(squares)[0])
