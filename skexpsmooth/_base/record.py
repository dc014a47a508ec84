"""The dataclass of private values that are never changed."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[T]) -> type[T]:
    """A dataclass that mypy holds frozen, and that compares by identity as it has arrays.

    Freezing it at run time as well would triple the cost of making one.
    """
    return dataclass(cls, eq=False)
