"""Saved models hold built-ins, arrays and public classes: see docs/saved-models.md."""

import inspect
from typing import Any

from .format_1 import from_format_1
from .format_2 import from_format_2
from .format_3 import from_format_3
from .schema import from_plain, to_plain

FORMAT = 4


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
        attributes, fitted = dict(state["attributes"]), state["fitted"]
        if fitted is not None:
            if state["format"] <= 1:
                fitted = from_format_1(fitted)
            if state["format"] <= 2:
                fitted = from_format_2(fitted)
            if state["format"] <= 3:
                fitted = from_format_3(fitted, attributes)
            self._fitted = from_plain(fitted)
        vars(self).update(attributes)
