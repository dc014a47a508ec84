"""Records whose arrays all have a row for each series."""

from typing import Any, Self

import numpy as np

from .._base.arrays import Ints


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

    def changed(self, **changes: Any) -> Self:
        """As `dataclasses.replace`, which takes as long as a short recursion."""
        other = object.__new__(type(self))
        other.__dict__ = self.__dict__ | changes
        return other


def _mapped(function: Any, first: Any, *others: Any) -> Any:
    if isinstance(first, np.ndarray):
        return function(first, *others)
    if isinstance(first, BySeries):
        fields = {
            name: _mapped(function, value, *(getattr(other, name) for other in others))
            for name, value in vars(first).items()
        }
        return first.changed(**fields)
    if type(first) is tuple and first and isinstance(first[0], BySeries):
        return tuple(
            _mapped(function, *items) for items in zip(first, *others, strict=True)
        )
    return first
