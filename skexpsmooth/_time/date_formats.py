"""Which call of pandas would parse date text that this package does not read."""

import re
from datetime import datetime

_FIELDS = re.compile(r"(\d+|[A-Za-z]+)")
_CLOCK = re.compile(r"([T ]+)\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?$")
_ORDERS = {3: ("dmy", "mdy", "ymd"), 2: ("my", "ym")}
_MOST_TEXTS = 2000


def conversion_of(texts: list[str]) -> str | None:
    """With each format that reads all the texts; None if no usual one does."""
    texts = texts[:_MOST_TEXTS]
    formats = [f for f in _formats_like(texts[0]) if all(_reads(f, t) for t in texts)]
    if not formats:
        return None
    first, *others = (f"format={format!r}" for format in formats)
    return " or ".join([f"pandas.to_datetime(..., {first})", *others])


def _formats_like(text: str) -> list[str]:
    """The date's fields in each usual order, with its own separators and clock."""
    time = ""
    if clock := _CLOCK.search(text):
        space, seconds, half = clock.groups(default="")
        time = space + ("%I:%M" if half else "%H:%M") + (":%S" if seconds else "")
        time += half and half[:-2] + "%p"
        text = text[: clock.start()]
    parts = _FIELDS.split(text)
    formats = []
    for order in _ORDERS.get(len(parts) // 2, ()):
        coded = parts.copy()
        coded[1::2] = map(_code, order, parts[1::2])
        formats.append("".join(coded) + time)
    return formats


def _code(letter: str, field: str) -> str:
    if letter == "m" and field.isalpha():
        return "%b" if len(field) == 3 else "%B"
    return "%Y" if letter == "y" and len(field) == 4 else f"%{letter}"


def _reads(format: str, text: str) -> bool:
    try:
        datetime.strptime(text, format)
    except ValueError:
        return False
    return True
