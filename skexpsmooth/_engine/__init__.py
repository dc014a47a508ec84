"""Fit, update and ask any model, for one series or many, in chunks and on threads."""
