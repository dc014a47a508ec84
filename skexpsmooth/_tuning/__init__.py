"""Start states, and the search for constants."""
