"""The one place that knows data frames and calendars. It hands float arrays down."""
