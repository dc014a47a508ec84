"""What regressors add to a series."""
