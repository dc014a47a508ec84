"""Exponential smoothing as scikit-learn estimators."""

from ._about import show_versions
from ._estimators.auto import AutoES
from ._estimators.calendar_features import CalendarFeatures
from ._estimators.classical import BrownES, HoltES, HoltWinters, SimpleES
from ._estimators.croston import Croston
from ._estimators.decompose import decompose
from ._estimators.features import ForecastFeatures
from ._estimators.moving_average import MovingAverage
from ._estimators.panel import PanelForecaster
from ._estimators.pool_summary import PoolSummary
from ._evaluation.backtest import backtest
from ._evaluation.nested import predict_interval, predict_quantiles
from ._evaluation.split import RollingOriginSplit
from ._version import __version__ as __version__

__all__ = [
    "AutoES",
    "BrownES",
    "CalendarFeatures",
    "Croston",
    "ForecastFeatures",
    "HoltES",
    "HoltWinters",
    "MovingAverage",
    "PanelForecaster",
    "PoolSummary",
    "RollingOriginSplit",
    "SimpleES",
    "backtest",
    "decompose",
    "predict_interval",
    "predict_quantiles",
    "show_versions",
]

# Pickles then name the public path, which leaves the private modules free to move.
for _name in __all__:
    globals()[_name].__module__ = __name__
del _name
