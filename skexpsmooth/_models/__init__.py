"""A file for each model, with its specification and its fit; and fits in bulk."""
