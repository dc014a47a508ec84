"""A weighted bank of filters, which forecasts all that is not lumpy demand."""
