"""Calendars, time zones and spellings of dates. Nothing here knows of frames."""
