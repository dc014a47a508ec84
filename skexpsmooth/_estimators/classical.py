"""The four classical smoothers."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any, Literal

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from .._base.arrays import Floats
from .._kernel.layout import ADDITIVE, NONE
from .._models.classical import ClassicalSpec
from .._models.classical_fit import ClassicalFit
from .._models.surface import loss_surface
from .._tuning.form import Form
from .classical_options import classical_spec
from .docstrings import with_shared_entries
from .forecaster import Forecaster
from .options import (
    Auto,
    Component,
    Init,
    Loss,
    Optimizer,
    flag,
    fraction,
    kind,
    season_lengths_of,
)
from .threads import reads_state

Grid = float | Mapping[str, ArrayLike] | None
Bounds = Mapping[str, tuple[float, float]] | None
Level = float | Literal["first", "mean", "last"] | None
Trend = float | Literal["slope"] | None
SeasonLength = float | Auto | Sequence[float]
Regressors = Literal["all"] | Sequence[str | int] | None


class ClassicalForecaster(Forecaster):
    """An estimator for one form of model, with constants to tune."""

    trend: str | None
    seasonal: str | None
    damped: bool
    season_length: SeasonLength
    autocorrelation: float | None

    @property
    @reads_state
    def grid_results_(self) -> dict[str, Floats]:
        """Every point of the grid: an array for each tuned constant, and "loss"."""
        fit = self._fit
        assert isinstance(fit, ClassicalFit)
        if fit.grid is None:
            raise AttributeError(
                "grid_results_ exists after fitting one series with optimizer='grid'."
            )
        return self._batch.remembered("grid", fit.grid_results)

    @property
    def optimize_result_(self) -> OptimizeResult:
        """What scipy reported, with the tuned constants in `x` and the loss in `fun`."""
        fit = self._fit
        assert isinstance(fit, ClassicalFit)
        if fit.solver is None:
            raise AttributeError(
                "optimize_result_ exists after fitting one series with optimizer='scipy'."
            )
        return OptimizeResult(deepcopy(fit.solver))

    @property
    @reads_state
    def loss_(self) -> float:
        """The loss that was tuned for: that of steps 1 to `horizon` from every origin."""
        fit = self._fit
        assert isinstance(fit, ClassicalFit)
        if fit.horizon == 1:
            return self._measure(fit.loss)
        alpha = {"alpha": fit.constants()["alpha"]}
        return float(loss_surface(fit, self._batch.data(), alpha, fit.loss)[0])

    @property
    def gamma_(self) -> Any:
        """The season's constant, or a tuple with each of several; None without any."""
        constants = self._fit.first_constants()
        gammas = tuple(
            value for name, value in constants.items() if name.startswith("gamma")
        )
        return gammas if len(gammas) > 1 else constants.get("gamma")


@with_shared_entries
class SimpleES(ClassicalForecaster):
    """Simple exponential smoothing, for a series with neither trend nor season.

    Parameters
    ----------
    {alpha}
    {tuning}
    {time_col}
    {regressors}
    {target_col}

    Attributes
    ----------
    {attributes}
    {tuning_results}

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
        horizon: int = 1,
        optimizer: Optimizer = "scipy",
        loss: Loss = "mse",
        grid: Grid = None,
        bounds: Bounds = None,
        init: Init = "auto",
        initial_level: Level = None,
        init_window: int | None = None,
        time_col: str | int | None = None,
        regressors: Regressors = None,
        target_col: str | int = "y",
    ) -> None:
        self.alpha = alpha
        self.horizon = horizon
        self.optimizer = optimizer
        self.loss = loss
        self.grid = grid
        self.bounds = bounds
        self.init = init
        self.initial_level = initial_level
        self.init_window = init_window
        self.time_col = time_col
        self.regressors = regressors
        self.target_col = target_col

    def _spec(self) -> ClassicalSpec:
        return classical_spec(vars(self), Form())


@with_shared_entries
class HoltES(ClassicalForecaster):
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
    {target_col}

    Attributes
    ----------
    {attributes}
    {tuning_results}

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
        trend: Component = "additive",
        damped: bool = False,
        phi: float | None = None,
        initial_trend: Trend = None,
        horizon: int = 1,
        optimizer: Optimizer = "scipy",
        loss: Loss = "mse",
        grid: Grid = None,
        bounds: Bounds = None,
        init: Init = "auto",
        initial_level: Level = None,
        init_window: int | None = None,
        time_col: str | int | None = None,
        regressors: Regressors = None,
        target_col: str | int = "y",
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.trend = trend
        self.damped = damped
        self.phi = phi
        self.initial_trend = initial_trend
        self.horizon = horizon
        self.optimizer = optimizer
        self.loss = loss
        self.grid = grid
        self.bounds = bounds
        self.init = init
        self.initial_level = initial_level
        self.init_window = init_window
        self.time_col = time_col
        self.regressors = regressors
        self.target_col = target_col

    def _spec(self) -> ClassicalSpec:
        form = Form(kind("trend", self.trend), NONE, flag("damped", self.damped))
        return classical_spec(vars(self), form)


@with_shared_entries
class HoltWinters(ClassicalForecaster):
    """The Holt-Winters method, for a series with a season.

    Parameters
    ----------
    {alpha}
    {beta}
    gamma : float in [0, 1] or list of them, default=None
        The smoothing constant of all seasons, or of each. None tunes one for each.
    {season_length}
    seasonal : {"additive", "multiplicative"} or None, default="additive"
        Whether the season adds to the level or scales it. Also "add" and "mul".
    trend : {"additive", "multiplicative"} or None, default="additive"
        Whether the level grows by an amount, by a ratio, or not at all.
    {damping}
    {initial_trend}
    initial_seasonal : array-like of shape (season_length,), default=None
        Start indices to hold fixed, oldest first; a list for each of several seasons.
    autocorrelation : float in [0, 1] or None, default=0.0
        Taylor's adjustment: the forecast h steps ahead gets ``autocorrelation**h`` of
        the last error. None tunes it.
    {tuning}
    {time_col}
    {regressors}
    {target_col}

    Attributes
    ----------
    {attributes}
    {tuning_results}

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
        gamma: float | Sequence[float | None] | None = None,
        *,
        season_length: SeasonLength = "auto",
        seasonal: Component | None = "additive",
        trend: Component | None = "additive",
        damped: bool = False,
        phi: float | None = None,
        initial_trend: Trend = None,
        initial_seasonal: ArrayLike | None = None,
        autocorrelation: float | None = 0.0,
        horizon: int = 1,
        optimizer: Optimizer = "scipy",
        loss: Loss = "mse",
        grid: Grid = None,
        bounds: Bounds = None,
        init: Init = "auto",
        initial_level: Level = None,
        init_window: int | None = None,
        time_col: str | int | None = None,
        regressors: Regressors = None,
        target_col: str | int = "y",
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
        self.autocorrelation = autocorrelation
        self.horizon = horizon
        self.optimizer = optimizer
        self.loss = loss
        self.grid = grid
        self.bounds = bounds
        self.init = init
        self.initial_level = initial_level
        self.init_window = init_window
        self.time_col = time_col
        self.regressors = regressors
        self.target_col = target_col

    def _spec(self) -> ClassicalSpec:
        trend = kind("trend", self.trend, optional=True)
        season = kind("seasonal", self.seasonal, optional=True)
        damped = flag("damped", self.damped) and trend != NONE
        adjusts = (
            self.autocorrelation is None
            or fraction("autocorrelation", self.autocorrelation) > 0
        )
        form = Form(trend, season, damped, autocorrelated=adjusts)
        return classical_spec(vars(self), form, season_lengths_of(self.season_length))


@with_shared_entries
class BrownES(ClassicalForecaster):
    """Brown's double smoothing: a trend from a single constant.

    It equals Holt's method with the constants ``alpha * (2 - alpha)`` and
    ``alpha / (2 - alpha)``. Its worksheet also has ``s1`` (y smoothed) and ``s2``
    (``s1`` smoothed), which with alpha 0 trail a trend by an infinite lag.

    Parameters
    ----------
    alpha : float in [0, 1], default=None
        The constant of both smoothings. None tunes it.
    {initial_trend}
    {tuning}
    {time_col}
    {regressors}
    {target_col}

    Attributes
    ----------
    {attributes}
    {tuning_results}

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
        initial_trend: Trend = None,
        horizon: int = 1,
        optimizer: Optimizer = "scipy",
        loss: Loss = "mse",
        grid: Grid = None,
        bounds: Bounds = None,
        init: Init = "auto",
        initial_level: Level = None,
        init_window: int | None = None,
        time_col: str | int | None = None,
        regressors: Regressors = None,
        target_col: str | int = "y",
    ) -> None:
        self.alpha = alpha
        self.initial_trend = initial_trend
        self.horizon = horizon
        self.optimizer = optimizer
        self.loss = loss
        self.grid = grid
        self.bounds = bounds
        self.init = init
        self.initial_level = initial_level
        self.init_window = init_window
        self.time_col = time_col
        self.regressors = regressors
        self.target_col = target_col

    def _spec(self) -> ClassicalSpec:
        return classical_spec(vars(self), Form(ADDITIVE, brown=True))
