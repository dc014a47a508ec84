"""The estimator for a named state-space model."""

from typing import Any, Literal, get_args

from numpy.typing import ArrayLike

from .._kernel.layout import MULTIPLICATIVE
from .._models.classical import ClassicalSpec
from .._models.ets import ETSFit
from .._models.inference import ljung_box, standard_errors
from .._tuning.form import LETTERS, Form
from .classical import Bounds, ClassicalForecaster, Regressors
from .classical_options import classical_spec
from .docstrings import with_shared_entries
from .explaining import regressor_names
from .options import choice, whole_season_of
from .summary import describe, named
from .threads import reads_state

# fmt: off
Model = Literal[
    "ANN", "ANA", "ANM", "AAN", "AAA", "AAM", "AAdN", "AAdA", "AAdM",
    "AMN", "AMA", "AMM", "AMdN", "AMdA", "AMdM",
    "MNN", "MNA", "MNM", "MAN", "MAA", "MAM", "MAdN", "MAdA", "MAdM",
    "MMN", "MMA", "MMM", "MMdN", "MMdA", "MMdM",
]
# fmt: on
_BY_LIKELIHOOD = {
    "loss": "mse",
    "horizon": 1,
    "grid": None,
    "init": "estimated",
    "init_window": None,
}


@with_shared_entries
class ETS(ClassicalForecaster):
    """One named state-space model of error, trend and season, by maximum likelihood.

    Parameters
    ----------
    model : str, default="ANN"
        The error (A or M), the trend (N, A, Ad, M or Md) and the season (N, A or M), as
        in "MAdM". N is none, A additive, M multiplicative, and d damped.
    season_length : int or "auto", default="auto"
        The periods in each cycle. "auto" takes it from the calendar, or else the values.
    alpha, beta, gamma, phi : float in [0, 1], default=None
        The constants, as `HoltWinters` means them. None estimates one.
    bounds : dict of (low, high), default=None
        Limits for estimated constants. The default is [0, 1], and [0.8, 0.98] for phi.
    initial_level, initial_trend : float, default=None
        Start states to hold fixed. A multiplicative trend is a ratio.
    initial_seasonal : array-like of shape (season_length,), default=None
        Start indices to hold fixed, oldest first. Those of a season of over 24 periods
        come from its first cycles, and not from the likelihood.
    optimizer : {"native", "scipy"}, default="native"
        As in `HoltWinters`.
    {time_col}
    regressors : "all" or list of columns, default=None
        Columns of X whose linear effect is estimated too. They need additive errors.
    {target_col}

    Attributes
    ----------
    loglik_ : float
        The log-likelihood of normal errors.
    aic_, bic_ : float
        Information criteria. As `aicc_`, they count all that was estimated, with the
        variance, and one seasonal index less than there are.
    std_errors_ : dict
        For each estimate, by name: the constants, ``initial_level``, ``initial_trend``,
        ``initial_seasonal_0`` and so on, and the regressors. It is NaN for a constant
        at a bound, and for all if the data do not settle them.
    optimize_result_ : scipy.optimize.OptimizeResult
        After "scipy" on one series. Its ``fun`` is minus the log-likelihood.
    {attributes}

    Notes
    -----
    statsmodels and R report ``alpha * beta`` as beta, and ``(1 - alpha) * gamma`` as
    gamma. `summary` gives both forms.

    Examples
    --------
    >>> from skexpsmooth import ETS
    >>> from skexpsmooth.datasets import load_airline
    >>> model = ETS("MAM").fit(*load_airline())
    >>> round(model.loglik_, 1), round(model.alpha_, 2)
    (-522.5, 0.74)
    >>> round(model.std_errors_["alpha"], 2)
    0.09
    """

    def __init__(
        self,
        model: Model = "ANN",
        *,
        season_length: int | Literal["auto"] = "auto",
        alpha: float | None = None,
        beta: float | None = None,
        gamma: float | None = None,
        phi: float | None = None,
        bounds: Bounds = None,
        initial_level: float | None = None,
        initial_trend: float | None = None,
        initial_seasonal: ArrayLike | None = None,
        optimizer: Literal["native", "scipy"] = "native",
        time_col: str | int | None = None,
        regressors: Regressors = None,
        target_col: str | int = "y",
    ) -> None:
        self.model = model
        self.season_length = season_length
        self.alpha = alpha
        self.beta = beta
        self.gamma = gamma
        self.phi = phi
        self.bounds = bounds
        self.initial_level = initial_level
        self.initial_trend = initial_trend
        self.initial_seasonal = initial_seasonal
        self.optimizer = optimizer
        self.time_col = time_col
        self.regressors = regressors
        self.target_col = target_col

    def _spec(self) -> ClassicalSpec:
        form = _form_of(self.model)
        choice("optimizer", self.optimizer, ("native", "scipy"))
        lengths = whole_season_of(self.season_length)
        if form.season and lengths == ():
            raise ValueError(
                f"The model {self.model!r} has a season, but season_length is 1. Give "
                f"its length, or use {self.model[:-1] + 'N'!r}."
            )
        has_regressors = self.regressors is not None and len(self.regressors) > 0
        if form.errors == MULTIPLICATIVE and has_regressors:
            raise ValueError(
                f"regressors need additive errors, and {self.model!r} has multiplicative "
                f"ones. Use {'A' + self.model[1:]!r}, or AutoES for effects in percent."
            )
        return classical_spec(vars(self) | _BY_LIKELIHOOD, form, lengths)

    @property
    def _ets(self) -> ETSFit:
        fit = self._fit
        assert isinstance(fit, ETSFit)
        return fit

    @property
    def loglik_(self) -> float:
        """The log-likelihood of all the values seen."""
        return self._ets.loglik().item()

    @property
    def aic_(self) -> float:
        """Akaike's information criterion."""
        return self._ets.extra_results()["aic"].item()

    @property
    def bic_(self) -> float:
        """The Bayesian information criterion."""
        return self._ets.extra_results()["bic"].item()

    @property
    @reads_state
    def std_errors_(self) -> dict[str, float]:
        """The standard error of each estimate, by name; NaN for one at a bound."""
        names = regressor_names(self._schema)
        return standard_errors(self._ets, self._batch.tuning_data(), names)

    @reads_state
    def summary(self) -> str:
        """Describe the estimates, their standard errors, the criteria and the errors.

        Returns
        -------
        text : str
            A few lines to print. A small p of the Ljung-Box test says that the errors
            are autocorrelated, so that the model misses something.
        """
        fit = self._ets
        constants = fit.first_constants()
        theirs = dict(constants)
        if "beta" in theirs:
            theirs["beta"] *= constants["alpha"]
        if "gamma" in theirs:
            theirs["gamma"] *= 1 - constants["alpha"]
        criteria = {"AIC": self.aic_, "AICc": self.aicc_, "BIC": self.bic_}
        rows = {
            "Std. errors": self._errors_text(),
            "As in R": f"{named(theirs)} (and as in statsmodels)",
            "Likelihood": named({"log-likelihood": self.loglik_} | criteria),
            "Ljung-Box": self._test_text(),
        }
        return describe(self, more=rows)

    def _errors_text(self) -> str:
        texts = [
            f"{name}\xa0{error:.3g}" if error > 0 else f"{name}\xa0none"
            for name, error in self.std_errors_.items()
            if not name.startswith("initial_seasonal")
        ]
        return ", ".join(texts) or "none: nothing was estimated"

    def _test_text(self) -> str:
        sheet = self._batch.worksheet()
        errors = sheet["error"]
        is_relative = self._ets.forms[0].errors == MULTIPLICATIVE
        errors = errors / (sheet["fitted"] if is_relative else self._ets.scale)
        if (test := ljung_box(errors, self.season_length_)) is None:
            return "too few values"
        return f"Q {test.statistic:.4g} at {test.lags} lags, p {test.p_value:.3g}"


def _form_of(model: Any) -> Form:
    if model not in get_args(Model):
        raise ValueError(
            "model must name the error (A or M), the trend (N, A, Ad, M or Md) and the "
            f"season (N, A or M), such as 'ANN' or 'MAdM', not {model!r}. To have a "
            "model chosen, use AutoES."
        )
    errors, trend, season = map(LETTERS.index, model.replace("d", ""))
    return Form(trend, season, damped="d" in model, errors=errors)
