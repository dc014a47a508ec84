"""The baseline that any model should beat."""

from .._models.naive import NaiveSpec
from .docstrings import with_shared_entries
from .forecaster import Forecaster
from .options import Auto, flag, whole_season_of


@with_shared_entries
class Naive(Forecaster):
    """The last value again, or the last season. Nothing is tuned.

    A missing value is passed over. A series that is shorter than its season repeats its
    last value. The intervals are those of a random walk.

    Parameters
    ----------
    season_length : int or "auto", default="auto"
        The periods to repeat; 1 for the last value. "auto" takes it from the calendar,
        or else the values.
    drift : bool, default=False
        Whether to add the mean change so far, which is then `trend_`. An update works
        it out again from the whole history.
    {time_col}
    {target_col}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> from skexpsmooth import Naive
    >>> Naive(2).fit([1, 5, 2, 6]).forecast(3)
    array([2., 6., 2.])
    >>> Naive(1, drift=True).fit([1, 5, 2, 7]).forecast(2)
    array([ 9., 11.])
    """

    def __init__(
        self,
        season_length: int | Auto = "auto",
        *,
        drift: bool = False,
        time_col: str | int | None = None,
        target_col: str | int = "y",
    ) -> None:
        self.season_length = season_length
        self.drift = drift
        self.time_col = time_col
        self.target_col = target_col

    def _spec(self) -> NaiveSpec:
        return NaiveSpec(whole_season_of(self.season_length), flag("drift", self.drift))
