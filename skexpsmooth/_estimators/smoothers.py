"""The four classical smoothers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._models.form import Form
from .._models.track import Track
from .._models.tuned import TunedFit
from .._recursion.layout import ADDITIVE, NONE, Bools, Floats
from .._tuning.smoother import Smoother
from .docstrings import with_shared_entries
from .forecaster import Forecaster
from .options import flag, kind, season_length_of, smoother_of

Grid = float | Mapping[str, ArrayLike] | None
Bounds = Mapping[str, tuple[float, float]] | None
State = float | str | None
Regressors = str | Sequence[str | int] | None


class TunedForecaster(Forecaster):
    """An estimator for one form of model, with constants to tune."""

    def __init__(
        self,
        optimizer: str,
        loss: str,
        grid: Grid,
        bounds: Bounds,
        init: str,
        initial_level: State,
        init_window: int | None,
        time_col: str | int | None,
        regressors: Regressors,
    ) -> None:
        self.optimizer = optimizer
        self.loss = loss
        self.grid = grid
        self.bounds = bounds
        self.init = init
        self.initial_level = initial_level
        self.init_window = init_window
        self.time_col = time_col
        self.regressors = regressors

    @property
    def grid_results_(self) -> dict[str, Floats]:
        """Every point of the grid: an array for each tuned constant, and "loss"."""
        fit = self._track.fit
        assert isinstance(fit, TunedFit)
        if fit.grid is None:
            raise AttributeError(
                "grid_results_ exists after fitting one series with optimizer='grid'."
            )
        return self._track.remembered("grid", fit.grid_results)

    def _doubts(self, track: Track) -> dict[str, Bools]:
        assert isinstance(track.fit, TunedFit)
        return {
            "The level of this multiplicative model has fallen to zero or below, so "
            "its forecasts mean little. Use an additive season, or damped=True.": (
                track.fit.has_collapsed()
            )
        }


@with_shared_entries
class SimpleES(TunedForecaster):
    """Simple exponential smoothing, for a series with neither trend nor season.

    Parameters
    ----------
    {alpha}
    {tuning}
    {time_col}
    {regressors}

    Attributes
    ----------
    {attributes}
    {grid_results_}

    Examples
    --------
    >>> from skexpsmooth import SimpleES
    >>> model = SimpleES(alpha=0.5, initial_level="first").fit([10, 14, 8, 12])
    >>> model.fitted_values_
    array([10., 10., 12., 10.])
    >>> model.forecast(2)
    array([11., 11.])
    """

    def __init__(
        self,
        alpha: float | None = None,
        *,
        optimizer: str = "scipy",
        loss: str = "mse",
        grid: Grid = None,
        bounds: Bounds = None,
        init: str = "auto",
        initial_level: State = None,
        init_window: int | None = None,
        time_col: str | int | None = None,
        regressors: Regressors = None,
    ) -> None:
        self.alpha = alpha
        super().__init__(
            optimizer,
            loss,
            grid,
            bounds,
            init,
            initial_level,
            init_window,
            time_col,
            regressors,
        )

    def _method(self) -> Smoother:
        return smoother_of(vars(self), Form())


@with_shared_entries
class HoltES(TunedForecaster):
    """Holt's method, for a series with a trend.

    Parameters
    ----------
    {alpha}
    {beta}
    trend : {"additive", "multiplicative"}, default="additive"
        Whether the level grows by an amount or by a ratio. Also "add" and "mul".
    {damping}
    {initial_trend}
    {tuning}
    {time_col}
    {regressors}

    Attributes
    ----------
    {attributes}
    {grid_results_}

    Examples
    --------
    >>> from skexpsmooth import HoltES
    >>> HoltES().fit([3, 5, 7, 9, 11]).forecast(3).round(3)
    array([13., 15., 17.])
    """

    def __init__(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        *,
        trend: str = "additive",
        damped: bool = False,
        phi: float | None = None,
        initial_trend: State = None,
        optimizer: str = "scipy",
        loss: str = "mse",
        grid: Grid = None,
        bounds: Bounds = None,
        init: str = "auto",
        initial_level: State = None,
        init_window: int | None = None,
        time_col: str | int | None = None,
        regressors: Regressors = None,
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.trend = trend
        self.damped = damped
        self.phi = phi
        self.initial_trend = initial_trend
        super().__init__(
            optimizer,
            loss,
            grid,
            bounds,
            init,
            initial_level,
            init_window,
            time_col,
            regressors,
        )

    def _method(self) -> Smoother:
        form = Form(kind("trend", self.trend), NONE, flag("damped", self.damped))
        return smoother_of(vars(self), form)


@with_shared_entries
class HoltWinters(TunedForecaster):
    """The Holt-Winters method, for a series with a season.

    Parameters
    ----------
    {alpha}
    {beta}
    gamma : float in [0, 1], default=None
        The season's smoothing constant. None tunes it.
    {season_length}
    seasonal : {"additive", "multiplicative"} or None, default="additive"
        Whether the season adds to the level or scales it. Also "add" and "mul".
    trend : {"additive", "multiplicative"} or None, default="additive"
        Whether the level grows by an amount, by a ratio, or not at all.
    {damping}
    {initial_trend}
    initial_seasonal : array-like of shape (season_length,), default=None
        Start indices to hold fixed, oldest first.
    {tuning}
    {time_col}
    {regressors}

    Attributes
    ----------
    {attributes}
    {grid_results_}

    Examples
    --------
    >>> from skexpsmooth import HoltWinters
    >>> from skexpsmooth.datasets import load_airline
    >>> X, y = load_airline()
    >>> model = HoltWinters(seasonal="multiplicative").fit(X, y)
    >>> model.season_length_
    12
    >>> model.forecast(3).round()
    array([446., 426., 486.])
    """

    def __init__(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        gamma: float | None = None,
        *,
        season_length: int | str = "auto",
        seasonal: str | None = "additive",
        trend: str | None = "additive",
        damped: bool = False,
        phi: float | None = None,
        initial_trend: State = None,
        initial_seasonal: ArrayLike | None = None,
        optimizer: str = "scipy",
        loss: str = "mse",
        grid: Grid = None,
        bounds: Bounds = None,
        init: str = "auto",
        initial_level: State = None,
        init_window: int | None = None,
        time_col: str | int | None = None,
        regressors: Regressors = None,
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.gamma = gamma
        self.season_length = season_length
        self.seasonal = seasonal
        self.trend = trend
        self.damped = damped
        self.phi = phi
        self.initial_trend = initial_trend
        self.initial_seasonal = initial_seasonal
        super().__init__(
            optimizer,
            loss,
            grid,
            bounds,
            init,
            initial_level,
            init_window,
            time_col,
            regressors,
        )

    def _method(self) -> Smoother:
        trend = kind("trend", self.trend, optional=True)
        season = kind("seasonal", self.seasonal, optional=True)
        form = Form(trend, season, flag("damped", self.damped) and trend != NONE)
        return smoother_of(vars(self), form, season_length_of(self.season_length))

    def _doubts(self, track: Track) -> dict[str, Bools]:
        doubts = super()._doubts(track)
        if track.fit.period == 1 and self.seasonal and self.season_length == "auto":
            history = track.history()
            low, high = (history.reduce(f, history.values) for f in (np.fmin, np.fmax))
            doubts[
                "No season was found in the calendar or the values, so the model has "
                "none. Set season_length if there is one, or use HoltES."
            ] = low < high
        return doubts


@with_shared_entries
class BrownES(TunedForecaster):
    """Brown's double smoothing: a trend from a single constant.

    It equals Holt's method with the constants ``alpha * (2 - alpha)`` and
    ``alpha / (2 - alpha)``.

    Parameters
    ----------
    alpha : float in [0, 1], default=None
        The constant of both smoothings. None tunes it.
    {initial_trend}
    {tuning}
    {time_col}
    {regressors}

    Attributes
    ----------
    {attributes}
    {grid_results_}

    Examples
    --------
    >>> from skexpsmooth import BrownES
    >>> model = BrownES(alpha=0.5, init="textbook").fit([10, 14, 18])
    >>> model.components()["s1"], model.components()["s2"]
    (array([10., 12., 15.]), array([10., 11., 13.]))
    >>> model.forecast(2)
    array([19., 21.])
    """

    def __init__(
        self,
        alpha: float | None = None,
        *,
        initial_trend: State = None,
        optimizer: str = "scipy",
        loss: str = "mse",
        grid: Grid = None,
        bounds: Bounds = None,
        init: str = "auto",
        initial_level: State = None,
        init_window: int | None = None,
        time_col: str | int | None = None,
        regressors: Regressors = None,
    ) -> None:
        self.alpha = alpha
        self.initial_trend = initial_trend
        super().__init__(
            optimizer,
            loss,
            grid,
            bounds,
            init,
            initial_level,
            init_window,
            time_col,
            regressors,
        )

    def _method(self) -> Smoother:
        return smoother_of(vars(self), Form(ADDITIVE, brown=True))

    def components(self) -> dict[str, Any]:
        """Return the worksheet: a row for each period, in time order.

        Returns
        -------
        worksheet : dict of ndarray of shape (n_periods,)
            The columns of every estimator, then ``s1`` (y smoothed) and ``s2`` (``s1``
            smoothed). With alpha 0 they trail a trend by an infinite lag.
        """
        sheet, alpha = super().components(), self._track.fit.constants()["alpha"]
        periods_behind = (1 - alpha) / alpha if alpha else np.inf
        lag = sheet["trend"] * np.where(sheet["trend"] == 0, 0, periods_behind)
        return sheet | {"s1": sheet["level"] - lag, "s2": sheet["level"] - 2 * lag}
