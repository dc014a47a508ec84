"""Items and their totals: how they add up, and how their forecasts are made to."""
