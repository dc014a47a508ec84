"""Estimators for many series: panels and hierarchies."""
