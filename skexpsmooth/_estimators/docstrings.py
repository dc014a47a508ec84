"""Docstring entries that several estimators share, each written once."""

import re
import textwrap
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)

_ENTRIES = {
    "alpha": """
alpha : float in [0, 1], default=None
    The level's smoothing constant. None tunes it.""",
    "beta": """
beta : float in [0, 1], default=None
    The trend's smoothing constant. None tunes it.""",
    "damping": """
damped : bool, default=False
    Whether the trend fades with the horizon.
phi : float in [0, 1], default=None
    The damping factor. None tunes it. Counts only if `damped`.""",
    "initial_trend": """
initial_trend : float or "slope", default=None
    A start trend to hold fixed. "slope" is the mean change over `init_window`. A
    multiplicative trend is a ratio.""",
    "season_length": """
season_length : number, list of up to three, or "auto", default="auto"
    The periods in each cycle; 1 for no season. A length that is not whole, such as
    52.18, is a smooth season. "auto" takes it from the calendar, or else the values.""",
    "tuning": """
horizon : int, default=1
    Tune on the errors of steps 1 to `horizon` from every origin.
optimizer : {"scipy", "native", "grid"}, default="scipy"
    "native" is the kernel's bounded search from several starts. "scipy" goes on from
    its best point with ``scipy.optimize.minimize``, as a spreadsheet's Solver would.
    "grid" tries every combination. A panel runs "native" in place of "scipy", which
    gives the same loss to the optimiser's tolerance.
loss : {"mse", "sse", "rmse", "mae", "mad", "mape"}, default="mse"
    The measure of the errors to minimise.
grid : float or dict of lists, default=None
    A step, or the values to try for each constant. The default is 0.01, 0.02, ...,
    0.99, and five values of phi. It needs ``optimizer="grid"``, and else warns.
bounds : dict of (low, high), default=None
    Limits for tuned constants. The default is [0, 1], and [0.8, 0.98] for phi.
init : {"auto", "estimated", "heuristic", "textbook"}, default="auto"
    How the start states are found. "auto" estimates them with the constants, but
    is "heuristic" on a grid.
initial_level : float or {"first", "mean", "last"}, default=None
    A start level to hold fixed, or a rule that reads it from `init_window`.
init_window : int, default=None
    How many of the first values the rules read. The default is all of them, and 2
    for Holt's textbook trend.""",
    "time_col": """
time_col : str or int, default=None
    The column of X that holds the time. By default it is X's one date column, its
    date index, its one column of date text, or its only column if that increases
    evenly or spells dates. Failing those, rows are consecutive periods.""",
    "regressors": """
regressors : "all" or list of columns, default=None
    Columns of X whose linear effect is estimated together with the smoothing.""",
    "target_col": """
target_col : str or int, default="y"
    The column that holds the values, when a frame is given with no y.""",
    "attributes": """
alpha_, beta_, gamma_ : float or None
    The smoothing constants; None for one that the model lacks.
phi_ : float
    The damping factor; 1 without damping.
level_, trend_ : float or None
    The last states.
seasonal_ : ndarray of shape (season_length,) or None
    The newest indices, next step first. With several seasons in `HoltWinters`, this
    and `gamma_` are tuples, with an item for each.
season_length_ : int
    The shortest season, rounded; 1 if there is none.
season_lengths_ : tuple
    The seasons in use, shortest first.
autocorrelation_ : float
    The share of an error that is carried to the next step.
coef_ : ndarray of shape (n_regressors,)
    The regressors' coefficients.
fitted_values_, residuals_ : ndarray of shape (n_periods,)
    One-step forecasts and errors in time order, NaN where there is none.
sse_, loss_, sigma2_, aicc_ : float
    The sum of squared errors, the loss, the error variance and the AICc.
n_features_in_ : int
    The number of columns of X.
feature_names_in_ : ndarray of shape (n_features,)
    Their names, if they were strings.""",
    "tuning_results": """
grid_results_ : dict of ndarray
    After a grid search: an array for each tuned constant, and "loss".
optimize_result_ : scipy.optimize.OptimizeResult
    After "scipy" on one series: ``success``, ``status``, ``message``, ``nit`` and
    ``nfev``, with the tuned constants in ``x`` and the loss in ``fun``.""",
}


def with_shared_entries(cls: _Class) -> _Class:
    """Replace each line like ``{alpha}`` in the class's docstring with that entry."""

    def entry(line: re.Match[str]) -> str:
        return textwrap.indent(_ENTRIES[line[2]].lstrip("\n"), line[1])

    cls.__doc__ = re.sub(r"(?m)^( *)\{(\w+)\}$", entry, cls.__doc__ or "")
    return cls
