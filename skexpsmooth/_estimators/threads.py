"""Let several threads use one estimator.

Its state is never changed, only replaced. So writers take turns, and readers never wait.
"""

from collections.abc import Callable
from functools import wraps
from threading import RLock
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

F = TypeVar("F", bound=Callable[..., Any])

# Kept apart from the estimators, which have to be cloned and pickled.
_LOCKS: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()


def replaces_state(method: F) -> F:
    """For a method that makes a new state: none starts from one that is on its way out."""

    @wraps(method)
    def in_turn(self: Any, *arguments: Any, **options: Any) -> Any:
        with _LOCKS.setdefault(self, RLock()):
            return method(self, *arguments, **options)

    return cast(F, in_turn)


def reads_state(method: F) -> F:
    """For a method that reads the state more than once: it sees the same one each time."""

    @wraps(method)
    def on_snapshot(self: Any, *arguments: Any, **options: Any) -> Any:
        return method(snapshot(self), *arguments, **options)

    return cast(F, on_snapshot)


def snapshot(estimator: Any) -> Any:
    """A shallow copy. `copy.copy` would go through the whole format of saved models."""
    copy = object.__new__(type(estimator))
    vars(copy).update(vars(estimator))
    return copy
