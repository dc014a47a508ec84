"""Records whose arrays all have a row for each series."""

from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np

from .._base.arrays import Ints
from .._base.record import record


@record
class BySeries:
    """A `record`. Its fields may be such records too, or tuples of them."""

    def take(self, chosen: Any) -> Self:
        return _mapped(lambda array: array[chosen], self)

    def put(self, chosen: Ints, other: Self) -> Self:
        """This record, with the chosen series replaced by those of `other`."""

        def replaced(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
            ours = ours.copy()
            ours[chosen] = theirs
            return ours

        return _mapped(replaced, self, other)


R = TypeVar("R", bound=BySeries)


def joined(parts: list[tuple[Ints, R]]) -> R:
    """One record from several, each with its series. Together they are all, once each."""
    if len(parts) == 1:
        return parts[0][1]
    numbers, records = zip(*parts, strict=True)
    order = np.argsort(np.concatenate(numbers))
    return _mapped(lambda *arrays: np.concatenate(arrays)[order], *records)


def _mapped(function: Any, first: Any, *others: Any) -> Any:
    if isinstance(first, np.ndarray):
        return function(first, *others)
    if isinstance(first, BySeries):
        changes = {
            name: _mapped(function, *(getattr(one, name) for one in (first, *others)))
            for name in first.__dataclass_fields__
        }
        return replace(first, **changes)
    if type(first) is tuple and first and isinstance(first[0], BySeries):
        return tuple(
            _mapped(function, *items) for items in zip(first, *others, strict=True)
        )
    return first
