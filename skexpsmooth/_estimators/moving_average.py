"""The moving average."""

from numpy.typing import ArrayLike

from .._base.terms import MAX_HORIZON
from .._models.moving_average import MovingAverageSpec
from .docstrings import with_shared_entries
from .forecaster import Forecaster
from .options import integer, numbers


@with_shared_entries
class MovingAverage(Forecaster):
    """The mean of the latest values. Nothing is tuned.

    A missing value is passed over: the window holds the latest values that exist.

    Parameters
    ----------
    window : int, default=3
        How many values to average.
    weights : array-like of shape (window,), default=None
        Their weights, newest first, which are scaled to sum to 1.
    {time_col}
    {target_col}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> from skexpsmooth import MovingAverage
    >>> MovingAverage(2, weights=[3, 1]).fit([5, 8, 12]).forecast(2)
    array([11., 11.])
    """

    def __init__(
        self,
        window: int = 3,
        *,
        weights: ArrayLike | None = None,
        time_col: str | int | None = None,
        target_col: str | int = "y",
    ) -> None:
        self.window = window
        self.weights = weights
        self.time_col = time_col
        self.target_col = target_col

    def _spec(self) -> MovingAverageSpec:
        window = integer("window", self.window, 1)
        if window > MAX_HORIZON:
            raise ValueError(f"window must be at most {MAX_HORIZON:,}, not {window:,}.")
        if self.weights is None:
            return MovingAverageSpec((1 / window,) * window)
        weights = numbers("weights", self.weights)
        if len(weights) != window:
            raise ValueError(
                f"weights has {len(weights)} values, but window is {window}. Give a "
                "weight for each value in the window, newest first."
            )
        total = sum(weights)
        if min(weights) < 0 or not total:
            raise ValueError(
                f"weights must not be negative or all zero, but are {list(weights)}."
            )
        return MovingAverageSpec(tuple(weight / total for weight in weights))
