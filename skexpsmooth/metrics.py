"""Forecast errors that scikit-learn lacks. For the others, use ``sklearn.metrics``."""

from ._evaluation.metrics import ForecastScorer, make_forecast_scorer, mase, smape

__all__ = ["ForecastScorer", "make_forecast_scorer", "mase", "smape"]

ForecastScorer.__module__ = __name__  # a saved search names it
