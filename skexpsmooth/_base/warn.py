"""Warnings that point to the user's line, however deep they arise."""

import inspect
import warnings


def warn(text: str, category: type[Warning] = UserWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("skexpsmooth."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)
