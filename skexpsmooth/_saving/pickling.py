"""Saved models hold built-ins, arrays and public classes: see docs/saved-models.md."""

import inspect
from typing import Any

from .format_1 import from_format_1
from .format_2 import from_format_2
from .schema import from_plain, to_plain

FORMAT = 3
_CONVERSIONS = {1: from_format_1, 2: from_format_2}  # each leads to the next


class SavedPlainly:
    """Pickles an estimator with its `_fitted` in plain form."""

    def __getstate__(self) -> dict[str, Any]:
        attributes = dict(vars(self))
        attributes.pop("_member", None)  # once saved, it is no panel's
        fitted = attributes.pop("_fitted", None)
        return {"format": FORMAT, "attributes": attributes, "fitted": to_plain(fitted)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > FORMAT:
            raise ValueError(
                f"This model was saved in format {state['format']}, and this version "
                f"of skexpsmooth reads formats up to {FORMAT}. Upgrade skexpsmooth."
            )
        # A parameter that is newer than the saved model takes its default.
        for name, parameter in inspect.signature(type(self)).parameters.items():
            if parameter.default is not parameter.empty:
                setattr(self, name, parameter.default)
        vars(self).update(state["attributes"])
        if (fitted := state["fitted"]) is not None:
            for older in range(state["format"], FORMAT):
                fitted = _CONVERSIONS[older](fitted)
            self._fitted = from_plain(fitted)
