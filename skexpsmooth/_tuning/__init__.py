"""Searches: start states, constants, coefficients and season lengths."""
