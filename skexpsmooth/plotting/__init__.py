"""Plots of fitted models, as scikit-learn Display classes. They need matplotlib."""

from ._backtest import BacktestDisplay
from ._components import ComponentsDisplay
from ._effects import EffectsDisplay, ExplanationDisplay
from ._forecast import ForecastDisplay
from ._hierarchy import HierarchyDisplay
from ._loss import LossDisplay
from ._residuals import ResidualDisplay

__all__ = [
    "BacktestDisplay",
    "ComponentsDisplay",
    "EffectsDisplay",
    "ExplanationDisplay",
    "ForecastDisplay",
    "HierarchyDisplay",
    "LossDisplay",
    "ResidualDisplay",
]

for _name in __all__:
    globals()[_name].__module__ = __name__
del _name
