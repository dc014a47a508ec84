"""Read tables, place their rows on periods, and write answers in the same form."""
