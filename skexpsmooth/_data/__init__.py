"""Frames and calendars: read rows, place them on periods, and write answers."""
