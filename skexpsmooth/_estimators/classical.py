"""The four classical smoothers."""

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from .._models.classical import ClassicalFit, ClassicalSpec
from .._recursion.layout import ADDITIVE, NONE, Floats
from .._tuning.form import Form
from .base import store_parameters
from .docstrings import with_shared_entries
from .forecaster import Forecaster
from .options import classical_spec, flag, kind, season_length_of

Grid = float | Mapping[str, ArrayLike] | None
Bounds = Mapping[str, tuple[float, float]] | None
State = float | str | None
Regressors = str | Sequence[str | int] | None


class ClassicalForecaster(Forecaster):
    """An estimator for one form of model, with constants to tune."""

    trend: str | None
    seasonal: str | None
    damped: bool
    season_length: int | str

    @property
    def grid_results_(self) -> dict[str, Floats]:
        """Every point of the grid: an array for each tuned constant, and "loss"."""
        fit = self._fit
        assert isinstance(fit, ClassicalFit)
        if fit.grid is None:
            raise AttributeError(
                "grid_results_ exists after fitting one series with optimizer='grid'."
            )
        return self._batch.remembered("grid", fit.grid_results)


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
        target_col: str | int = "y",
    ) -> None:
        store_parameters(locals())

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
        target_col: str | int = "y",
    ) -> None:
        store_parameters(locals())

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
    {target_col}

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
        target_col: str | int = "y",
    ) -> None:
        store_parameters(locals())

    def _spec(self) -> ClassicalSpec:
        trend = kind("trend", self.trend, optional=True)
        season = kind("seasonal", self.seasonal, optional=True)
        form = Form(trend, season, flag("damped", self.damped) and trend != NONE)
        return classical_spec(vars(self), form, season_length_of(self.season_length))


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
        target_col: str | int = "y",
    ) -> None:
        store_parameters(locals())

    def _spec(self) -> ClassicalSpec:
        return classical_spec(vars(self), Form(ADDITIVE, brown=True))
