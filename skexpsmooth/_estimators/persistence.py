"""Saved models hold built-ins, arrays and public classes, so private code may move."""

import inspect
from dataclasses import fields, is_dataclass
from typing import Any

from .._data import calendars
from .._data.catalogue import Catalogue
from .._data.clock import Clock
from .._data.labels import FrameStyle
from .._data.schema import Schema
from .._data.timeline import Timeline
from .._data.times import Style
from .._models.batch import Batch
from .._models.combination import CombinedFit
from .._models.form import Form
from .._models.moving_average import MovingAverageFit
from .._models.shelf import Shelf
from .._models.track import Track
from .._models.tuned import TunedFit

# To change a saved field, raise FORMAT, convert older states in __setstate__, and
# keep the older files in tests/saved_models.
FORMAT = 1

# The names are part of the format; the classes are not.
_CLASSES: dict[str, type] = {
    "batch": Batch,
    "business days": calendars.BusinessDays,
    "catalogue": Catalogue,
    "clock": Clock,
    "combination": CombinedFit,
    "durations": calendars.Durations,
    "form": Form,
    "frame style": FrameStyle,
    "months": calendars.Months,
    "moving average": MovingAverageFit,
    "numbers": calendars.Numbers,
    "one time": calendars.OneTime,
    "schema": Schema,
    "shelf": Shelf,
    "smoothing": TunedFit,
    "style": Style,
    "timeline": Timeline,
}
_NAMES = {cls: name for name, cls in _CLASSES.items()}
_KIND = "__kind__"


def _to_plain(thing: Any) -> Any:
    if isinstance(thing, Track):
        return {
            _KIND: "track",
            "fit": _to_plain(thing.fit),
            "batch": _to_plain(thing.history()),
        }
    if is_dataclass(thing) and type(thing) in _NAMES:
        content = {
            f.name: _to_plain(getattr(thing, f.name)) for f in fields(thing) if f.init
        }
        return {_KIND: _NAMES[type(thing)], **content}
    return tuple(map(_to_plain, thing)) if type(thing) is tuple else thing


def _from_plain(plain: Any) -> Any:
    if isinstance(plain, dict) and _KIND in plain:
        content = {
            name: _from_plain(item) for name, item in plain.items() if name != _KIND
        }
        return (Track.of if plain[_KIND] == "track" else _CLASSES[plain[_KIND]])(
            **content
        )
    return tuple(map(_from_plain, plain)) if type(plain) is tuple else plain


class SavedPlainly:
    """Pickles an estimator with its `_fitted` tuple in plain form."""

    def __getstate__(self) -> dict[str, Any]:
        attributes = dict(vars(self))
        fitted = attributes.pop("_fitted", None)
        return {"format": FORMAT, "attributes": attributes, "fitted": _to_plain(fitted)}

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
        if state["fitted"] is not None:
            self._fitted = _from_plain(state["fitted"])
