"""Forecast errors that scikit-learn lacks. For the others, use ``sklearn.metrics``."""

from ._evaluation.metrics import (
    bias,
    mase,
    msis,
    rmsse,
    scaled_pinball_loss,
    smape,
    wape,
)
from ._evaluation.scorer import ForecastScorer, make_forecast_scorer

__all__ = [
    "ForecastScorer",
    "bias",
    "make_forecast_scorer",
    "mase",
    "msis",
    "rmsse",
    "scaled_pinball_loss",
    "smape",
    "wape",
]

ForecastScorer.__module__ = __name__  # a saved search names it
