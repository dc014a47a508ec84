"""Fitted models, for one series or many at once, as float arrays."""
