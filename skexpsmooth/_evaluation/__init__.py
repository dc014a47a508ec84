"""Splitting and backtesting, on top of the estimators."""
