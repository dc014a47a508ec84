"""The estimator for intermittent demand."""

from typing import Literal

from sklearn.utils import Tags

from .._kernel.layout import CROSTON, SBA, TSB
from .._models.classical import ClassicalSpec
from .._models.croston import CrostonFit
from .._tuning.form import Form
from .classical import Bounds, ClassicalForecaster, Grid, Level
from .classical_options import classical_spec
from .docstrings import with_shared_entries
from .options import Init, Loss, Optimizer, choice

_METHODS = {"classic": CROSTON, "sba": SBA, "tsb": TSB}


@with_shared_entries
class Croston(ClassicalForecaster):
    """Croston's method and its kin, for demand that is zero in most periods.

    The sizes of the demands and how often they come are smoothed apart. The forecast is
    the mean demand of a period, and its limits are counts if the values are.

    Parameters
    ----------
    alpha : float in [0, 1], default=None
        The smoothing constant of the sizes. None tunes it.
    beta : float in [0, 1], default=None
        That of the intervals, or under "tsb" of the chance of a demand. None tunes it.
    method : {"sba", "classic", "tsb"}, default="sba"
        "classic" forecasts size over interval, and "sba" ``1 - beta / 2`` times that,
        which removes its bias. "tsb" forecasts size times chance, and so falls while
        nothing is sold.
    {tuning}
    {time_col}
    {target_col}

    Attributes
    ----------
    size_ : float
        The smoothed size of a demand.
    probability_ : float
        The chance of a demand in a period: one over the smoothed interval, but for "tsb".
    {attributes}
    {tuning_results}

    Notes
    -----
    `level_` is the forecast. ``init="auto"`` is the textbook start, from the first demand
    and the wait for it; "heuristic" starts from their means. `initial_level` is a size.

    Examples
    --------
    >>> from skexpsmooth import Croston
    >>> model = Croston(0.5, 0.5, method="classic").fit([0, 4, 0, 0, 0, 8])
    >>> model.size_, model.forecast(2)
    (6.0, array([2., 2.]))
    """

    method: str

    def __init__(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        *,
        method: Literal["sba", "classic", "tsb"] = "sba",
        horizon: int = 1,
        optimizer: Optimizer = "scipy",
        loss: Loss = "mse",
        grid: Grid = None,
        bounds: Bounds = None,
        init: Init = "auto",
        initial_level: Level = None,
        init_window: int | None = None,
        time_col: str | int | None = None,
        target_col: str | int = "y",
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.method = method
        self.horizon = horizon
        self.optimizer = optimizer
        self.loss = loss
        self.grid = grid
        self.bounds = bounds
        self.init = init
        self.initial_level = initial_level
        self.init_window = init_window
        self.time_col = time_col
        self.target_col = target_col

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    def _spec(self) -> ClassicalSpec:
        return classical_spec(
            vars(self), Form(_METHODS[choice("method", self.method, _METHODS)])
        )

    def _demand(self) -> dict[str, float]:
        assert isinstance(self._fit, CrostonFit)
        return self._fit.demand_states()

    @property
    def size_(self) -> float:
        """The smoothed size of a demand."""
        return self._demand()["size"]

    @property
    def probability_(self) -> float:
        """The chance of a demand in a period."""
        states = self._demand()
        return (
            states["probability"]
            if "probability" in states
            else (states["size"] > 0) / states["interval"]
        )
