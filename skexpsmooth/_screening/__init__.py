"""What in a history would mislead a fit: outliers, changes of level, odd zeros."""
