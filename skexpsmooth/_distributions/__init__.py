"""From a forecast and its errors to limits, paths and totals."""
