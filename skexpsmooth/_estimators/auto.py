"""The estimator that chooses for itself."""

from typing import Any, Literal

import numpy as np

from .._base.arrays import Bools
from .._models.auto.recipe import AutoSpec
from .._models.auto.report import ReportedBlend
from .._time.holidays import holiday_sources
from .classical import Regressors, SeasonLength
from .docstrings import with_shared_entries
from .forecaster import Forecaster
from .options import Auto, choice, flag, horizon_of, season_lengths_of, value_range_of
from .summary import describe
from .threads import reads_state

_RELATIVE = {"auto": None, "additive": False, "multiplicative": True}


@with_shared_entries
class AutoES(Forecaster):
    """Fit each sensible kind of trend and season, and combine their forecasts.

    It takes out effects, finds the seasons, and weighs a bank of filters by how well each
    forecast the history. Each filter tells outliers from changes of level and slope.
    Lumpy demand goes to smoothers that forecast its mean.

    Parameters
    ----------
    {season_length}
    combine : bool, default=True
        If False, forecast with the one best candidate.
    horizon : int or "auto", default="auto"
        Up to how many steps ahead the members' errors count. "auto" is two days for data
        finer than days, 14 days, 13 weeks, 18 months, 8 quarters or 6 years.
    nonnegative : bool or "auto", default="auto"
        Whether forecasts, limits and paths stay at or above zero. Under "auto" they do
        if every value so far did.
    robust : bool, default=True
        Whether to allow for outliers, to set aside stock-outs and zeros before a launch,
        and to forecast zero in closed seasons and after an end of sales.
    value_range : (low, high), default=None
        Bounds on y, such as ``(0, 100)`` for a percentage; either may be None. Forecasts,
        limits and paths approach them smoothly, and a value outside them is refused.
    holidays : str, mapping or list of them, default=None
        An ISO 3166 code such as "DE" or "DE-BY", which needs the package holidays; an
        object of that package; or a mapping from an event's name to its dates, past and
        future.
    holidays_col : str or int, default=None
        A column of X with such a code for each series.
    calendar_effects : bool, default=True
        Whether to look for days of the month, dates of the year and, in monthly data,
        numbers of weekdays that move y.
    censored_col : str or int, default=None
        A column of X that is true where y is only a lower bound, as when stock ran out. The
        forecast is then of demand. Future rows need no such column.
    regressor_effect : {"auto", "additive", "multiplicative"}, default="auto"
        Whether effects are in the units of y or in percent. "auto" lets the data choose.
    {time_col}
    {regressors}
    {target_col}

    Attributes
    ----------
    candidates_ : dict of ndarray
        A row for each candidate, best first: ``model``, ``alpha``, ``beta``, ``gamma``,
        ``phi``, ``aicc``, ``weight``, and the ``reason`` if it takes no part.
    outliers_ : ndarray of bool of shape (n_periods,)
        The periods that are set aside.
    {attributes}

    Notes
    -----
    The constants and `aicc_` are those of the best candidate. States and fitted values
    are weighted means. `seasonal_` holds all seasons together, in the units of y if
    `combine` is true.

    Examples
    --------
    >>> from skexpsmooth import AutoES
    >>> model = AutoES(season_length=4).fit([10, 30, 12, 28] * 5)
    >>> model.forecast(4).round(3)
    array([10., 30., 12., 28.])
    """

    season_length: SeasonLength
    combine: bool
    horizon: int | Auto
    nonnegative: bool | Auto
    robust: bool
    value_range: Any
    holidays: Any
    calendar_effects: bool
    regressor_effect: str
    _shrinks_effects = True

    def __init__(
        self,
        season_length: SeasonLength = "auto",
        *,
        combine: bool = True,
        horizon: int | Auto = "auto",
        nonnegative: bool | Auto = "auto",
        robust: bool = True,
        value_range: tuple[float | None, float | None] | None = None,
        holidays: Any = None,
        holidays_col: str | int | None = None,
        calendar_effects: bool = True,
        censored_col: str | int | None = None,
        regressor_effect: Literal["auto", "additive", "multiplicative"] = "auto",
        time_col: str | int | None = None,
        regressors: Regressors = None,
        target_col: str | int = "y",
    ) -> None:
        self.season_length = season_length
        self.combine = combine
        self.horizon = horizon
        self.nonnegative = nonnegative
        self.robust = robust
        self.value_range = value_range
        self.holidays = holidays
        self.holidays_col = holidays_col
        self.calendar_effects = calendar_effects
        self.censored_col = censored_col
        self.regressor_effect = regressor_effect
        self.time_col = time_col
        self.regressors = regressors
        self.target_col = target_col

    def _spec(self) -> AutoSpec:
        or_auto, floor = "'auto' or ", self.nonnegative
        return AutoSpec(
            season_lengths_of(self.season_length),
            flag("combine", self.combine),
            None if self.horizon == "auto" else horizon_of(self.horizon, or_auto),
            None if floor == "auto" else flag("nonnegative", floor, or_auto),
            flag("robust", self.robust),
            value_range_of(self.value_range),
            holiday_sources(self.holidays),
            flag("calendar_effects", self.calendar_effects),
            _RELATIVE[choice("regressor_effect", self.regressor_effect, _RELATIVE)],
        )

    @property
    def candidates_(self) -> dict[str, np.ndarray]:
        """Each candidate's constants, AICc and weight, or why it has none.

        A negative beta is no trend: in a model of demand, it lets part of an error fade.
        """
        assert isinstance(self._fit, ReportedBlend)
        return self._fit.candidates()

    @property
    @reads_state
    def outliers_(self) -> Bools:
        """Which periods are set aside, in time order."""
        return self._worksheet()["outlier"].astype(bool)

    @reads_state
    def summary(self) -> str:
        """Describe the model, its effects and its errors.

        Returns
        -------
        text : str
            A few lines to print. `candidates_` has each member.
        """
        table = self.candidates_
        names, weights = table["model"].tolist(), table["weight"]
        with_trend = weights @ ["no trend" not in name for name in names]
        relative = weights @ ["multiplicative season" in name for name in names]
        blend = f"{with_trend:.0%} with a trend"
        if self.season_lengths_:
            blend += f", {relative:.0%} with a season in proportion to the level"
        rows = {"Blend": blend, "Best model": f"{names[0]} ({weights[0]:.0%})"}
        assert isinstance(self._fit, ReportedBlend)
        if self._fit.screen is not None:
            rows["Set aside"] = self._fit.set_aside(self._batch.worksheet()["outlier"])
        return describe(self, rows)
