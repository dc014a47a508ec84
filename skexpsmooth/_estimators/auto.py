"""The estimator that chooses for itself."""

import numpy as np

from .._models.auto import CANDIDATES, AutoSpec
from .._models.combination import (
    DIVERGED,
    IN_USE,
    NOT_POSITIVE,
    TOO_ERRATIC,
    TOO_SHORT,
    CombinedFit,
)
from .._recursion.layout import CONSTANTS, LEVEL, RELATIVE
from .classical import Regressors
from .docstrings import with_shared_entries
from .forecaster import Forecaster
from .options import flag, season_length_of
from .summary import table

_REASONS = {
    IN_USE: "",
    TOO_SHORT: "left out: the series is too short for so many parameters",
    NOT_POSITIVE: "left out: the series has values that are not positive",
    TOO_ERRATIC: "left out: its typical error is over half of its forecast",
    DIVERGED: "failed: its states overflow, or a forecast is not positive",
}


@with_shared_entries
class AutoES(Forecaster):
    """Fit each sensible kind of trend and season, and combine their forecasts.

    The candidates have no trend, a fixed drift or a damped trend; no season, an
    additive or a multiplicative one; and errors of one size or in proportion to the
    forecast. Each gets a weight that falls with its AICc.

    Parameters
    ----------
    {season_length}
    combine : bool, default=True
        If False, forecast with the one candidate that has the lowest AICc.
    {time_col}
    {regressors}
    {target_col}

    Attributes
    ----------
    candidates_ : dict of ndarray
        A row for each candidate, best first: ``model``, ``alpha``, ``beta``, ``gamma``,
        ``phi``, ``aicc``, ``weight``, and the ``reason`` if it takes no part.
    {attributes}

    Notes
    -----
    The constants and `aicc_` are those of the best candidate. States and fitted values
    are weighted means, with the season in the units of y if `combine` is true. A series
    that has touched zero and never been below it gets no negative forecast.

    Examples
    --------
    >>> from skexpsmooth import AutoES
    >>> model = AutoES(season_length=4).fit([10, 30, 12, 28] * 5)
    >>> model.forecast(4).round(3)
    array([10., 30., 12., 28.])
    >>> len(model.candidates_["model"])
    15
    """

    def __init__(
        self,
        season_length: int | str = "auto",
        *,
        combine: bool = True,
        time_col: str | int | None = None,
        regressors: Regressors = None,
        target_col: str | int = "y",
    ) -> None:
        self.season_length = season_length
        self.combine = combine
        self.time_col = time_col
        self.regressors = regressors
        self.target_col = target_col

    def _spec(self) -> AutoSpec:
        return AutoSpec(
            season_length_of(self.season_length), flag("combine", self.combine)
        )

    @property
    def _combination(self) -> CombinedFit:
        fit = self._fit
        assert isinstance(fit, CombinedFit)
        return fit

    @property
    def candidates_(self) -> dict[str, np.ndarray]:
        """Each candidate's constants, AICc and weight, or why it has none."""
        fit = self._combination
        rows = [
            (form, relative, start[:LEVEL], aicc, weight, _REASONS[status])
            for form, relative, start, aicc, weight, status in zip(
                fit.forms,
                fit.relative,
                *(
                    column[0]
                    for column in (fit.start, fit.aicc, fit.weights, fit.status)
                ),
                strict=True,
            )
        ]
        if fit.period == 1:
            reason = "left out: there is no season, or the series is too short for it"
            rows += [
                (c.form, c.loss == RELATIVE, np.zeros(LEVEL), np.nan, 0.0, reason)
                for c in CANDIDATES
                if c.form.season
            ]
        forms, relative, constants, aicc, weight, reasons = zip(*rows, strict=True)
        in_use = np.array(reasons) == ""
        exist = np.array([form.has_constant for form in forms]) & in_use[:, None]
        names = [
            f"{form}, {'relative' if scaled else 'absolute'} errors"
            for form, scaled in zip(forms, relative, strict=True)
        ]
        columns = {
            "model": np.array(names),
            **dict(zip(CONSTANTS, np.where(exist, constants, np.nan).T, strict=True)),
            "aicc": np.where(in_use, aicc, np.nan),
            "weight": np.array(weight),
            "reason": np.array(reasons),
        }
        order = np.argsort(columns["aicc"], kind="stable")
        return {name: column[order] for name, column in columns.items()}

    def summary(self) -> str:
        """Describe the model, its errors, and the candidates that carry weight.

        Returns
        -------
        text : str
            A few lines to print.
        """
        candidates = self.candidates_
        shown = candidates["weight"] >= 0.005
        names = ("weight", "aicc", *CONSTANTS, "model")
        listing = table({name: candidates[name][shown] for name in names})
        return f"{super().summary()}\n\n{listing}"
