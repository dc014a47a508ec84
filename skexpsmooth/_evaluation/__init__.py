"""Splitting, backtesting and scoring, on top of the estimators."""
