"""From float arrays and checked options to fitted models."""
