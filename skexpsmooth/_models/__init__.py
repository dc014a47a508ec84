"""Each model, with its specification and its fit."""
