"""The fitted attributes of an estimator for one series."""

import numpy as np

from .._data.timeline import Timeline
from .._models.form import aicc
from .._models.loss import measure
from .._models.track import Track
from .._recursion.layout import Floats
from .base import Regressor


class FittedAttributes(Regressor):
    """Read from the fit when asked for, so that an update need not touch the history."""

    @property
    def _timeline(self) -> Timeline:
        return self._state()[0]

    @property
    def _track(self) -> Track:
        return self._state()[1]

    @property
    def _length(self) -> int:
        return int(self._track.lengths[0])

    def _measure(self, loss: str) -> float:
        sheet = self._track.worksheet()
        return measure(loss, sheet["error"], sheet["y"])

    @property
    def alpha_(self) -> float | None:
        """The level's smoothing constant."""
        return self._track.fit.constants().get("alpha")

    @property
    def beta_(self) -> float | None:
        """The trend's smoothing constant; None if the model has none."""
        return self._track.fit.constants().get("beta")

    @property
    def gamma_(self) -> float | None:
        """The season's smoothing constant; None if the model has none."""
        return self._track.fit.constants().get("gamma")

    @property
    def phi_(self) -> float:
        """The damping factor; 1 if the model is not damped."""
        return self._track.fit.constants().get("phi", 1.0)

    @property
    def level_(self) -> float:
        """The last level."""
        return self._track.fit.states()[0]

    @property
    def trend_(self) -> float | None:
        """The last trend; None if the model has none."""
        return self._track.fit.states()[1]

    @property
    def seasonal_(self) -> Floats | None:
        """The newest seasonal indices, next step first; None without a season."""
        return self._track.fit.states()[2]

    @property
    def season_length_(self) -> int:
        """The season length; 1 without a season."""
        return self._track.fit.period

    @property
    def coef_(self) -> Floats:
        """A coefficient for each regressor."""
        return self._track.fit.coef[0].copy()

    @property
    def fitted_values_(self) -> Floats:
        """Each period's one-step forecast, in time order; NaN where there is none."""
        return self._track.worksheet()["fitted"].copy()

    @property
    def residuals_(self) -> Floats:
        """Each period's one-step error, in time order; NaN where there is none."""
        return self._track.worksheet()["error"].copy()

    @property
    def sse_(self) -> float:
        """The sum of the squared one-step errors."""
        return self._measure("sse")

    @property
    def loss_(self) -> float:
        """The one-step errors in the units of `loss`, which is MSE where there is none."""
        return self._measure(self._track.fit.loss_name())

    @property
    def sigma2_(self) -> float:
        """The error variance ``SSE / (n - p)``; inf unless n exceeds p."""
        freedom = int(self._track.fit.degrees_of_freedom()[0])
        return self.sse_ / freedom if freedom > 0 else np.inf

    @property
    def aicc_(self) -> float:
        """The corrected Akaike criterion; inf if the series is too short for it."""
        fit = self._track.fit
        deviation = max(self._measure("rmse"), 1e-15 * fit.scale[0])  # a perfect fit
        return float(aicc(2 * np.log([deviation]), fit.n_errors, fit.n_parameters())[0])
