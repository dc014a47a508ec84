"""Exponential smoothing as scikit-learn estimators."""

from ._about import show_versions
from ._estimators.aggregate import aggregate_periods
from ._estimators.auto import AutoES
from ._estimators.calendar_features import CalendarFeatures
from ._estimators.classical import BrownES, HoltES, HoltWinters, SimpleES
from ._estimators.croston import Croston
from ._estimators.decompose import decompose
from ._estimators.ets import ETS
from ._estimators.features import ForecastFeatures
from ._estimators.moving_average import MovingAverage
from ._estimators.naive import Naive
from ._evaluation.backtest import backtest
from ._evaluation.levels import backtest_levels
from ._evaluation.nested import forecast, predict_interval, predict_quantiles
from ._evaluation.search import PanelSearchCV
from ._evaluation.split import RollingOriginSplit
from ._evaluation.summary import backtest_summary
from ._panels.forecaster import PanelForecaster
from ._panels.hierarchy import HierarchicalForecaster
from ._panels.pool_summary import PoolSummary
from ._version import __version__ as __version__

__all__ = [
    "ETS",
    "AutoES",
    "BrownES",
    "CalendarFeatures",
    "Croston",
    "ForecastFeatures",
    "HierarchicalForecaster",
    "HoltES",
    "HoltWinters",
    "MovingAverage",
    "Naive",
    "PanelForecaster",
    "PanelSearchCV",
    "PoolSummary",
    "RollingOriginSplit",
    "SimpleES",
    "aggregate_periods",
    "backtest",
    "backtest_levels",
    "backtest_summary",
    "decompose",
    "forecast",
    "predict_interval",
    "predict_quantiles",
    "show_versions",
]

# Pickles then name the public path, which leaves the private modules free to move.
for _name in __all__:
    globals()[_name].__module__ = __name__
del _name
