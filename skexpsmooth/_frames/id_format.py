"""The type of an id column, so that answers have it too and join with the user's data."""

from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._base.arrays import Ints
from .columns import arrow_type, is_pandas, plain_arrow_type

_ARROW = "Arrow"
_WITH_NULLS = {"bool": "boolean"}


@dataclass(frozen=True)
class IdFormat:
    dtype: str | None = None  # as pandas or narwhals names it
    categories: np.ndarray | None = None
    ordered: bool = False
    arguments: tuple[Any, ...] = ()  # of that type; for Arrow's, its serialised form

    @classmethod
    def of(cls, ids: Any) -> "IdFormat":
        if (arrow := arrow_type(ids)) is not None:
            import pyarrow as pa

            return cls(_ARROW, arguments=(bytes(pa.schema({"id": arrow}).serialize()),))
        if isinstance(ids, nw.Series):
            return cls._of_narwhals(ids)
        if not is_pandas(ids, "Series", "Index"):
            return cls()
        if is_pandas(ids.dtype, "CategoricalDtype"):
            return cls(None, ids.dtype.categories.to_numpy(), ids.dtype.ordered)
        if ids.dtype.name == "string":
            return cls(f"string[{ids.dtype.storage}]")
        # An array keeps its own dtype, which widens if later ids need that.
        plain = isinstance(ids.dtype, np.dtype) and ids.dtype.kind in "iuf"
        return cls(None if plain else str(ids.dtype))

    @classmethod
    def _of_narwhals(cls, ids: nw.Series) -> "IdFormat":
        dtype: Any = ids.dtype
        if dtype == nw.Enum:
            return cls(None, np.array(dtype.categories))
        if dtype == nw.Categorical:
            named = getattr(ids.to_native().dtype, "categories", None)
            if named is None or not named.name():
                return cls("Categorical")
            arguments = named.name(), named.namespace(), str(named.physical())
            return cls("Categorical", arguments=arguments)
        if dtype == nw.Datetime:
            return cls("Datetime", arguments=(dtype.time_unit, dtype.time_zone))
        if dtype == nw.Decimal:
            native = ids.to_native().dtype
            return cls("Decimal", arguments=(native.precision, native.scale))
        return cls(str(dtype) if dtype == nw.Date or dtype.is_numeric() else None)

    def all_categories(self, labels: np.ndarray) -> list[Any]:
        assert self.categories is not None
        found = dict.fromkeys([*self.categories.tolist(), *labels.tolist()])
        return [label for label in found if label is not None]

    def dtype_of_numbers(self, labels: np.ndarray) -> str | None:
        """NumPy's name for the type of integers, if it holds all these labels."""
        if self.dtype is None or not self.dtype.startswith(("Int", "UInt")):
            return "uint64" if _needs_uint64(labels.tolist()) else None
        limits = np.iinfo(name := self.dtype.lower())
        return (
            name if limits.min <= labels.min() <= labels.max() <= limits.max else None
        )

    def order(self, labels: np.ndarray) -> Ints:
        """What sorts labels as their frame would, None first. Ties keep their order."""
        if self.categories is not None:
            places = {label: k for k, label in enumerate(self.all_categories(labels))}
            labels = np.array([places.get(label, -1) for label in labels.tolist()])
        elif labels.dtype == object and None in labels.tolist():
            is_null = np.array([label is None for label in labels])
            (others,) = (~is_null).nonzero()
            return np.r_[np.flatnonzero(is_null), others[self.order(labels[others])]]
        return np.argsort(labels, kind="stable")

    def to_pandas(self, labels: np.ndarray, counts: Ints | int) -> Any:
        """A column with so many rows of each label."""
        import pandas as pd

        if self.dtype == _ARROW:
            return pd.Series(
                pd.arrays.ArrowExtensionArray(self._to_arrow(labels, counts))
            )
        dtype: Any = self.dtype
        if self.categories is not None:
            categories: Any = self.all_categories(labels)
            if len(categories) == len(self.categories):  # these keep their own type
                categories = self.categories
            dtype = pd.CategoricalDtype(categories, self.ordered)
        elif dtype == "object":  # pandas would look through them for a better type
            return pd.Series(
                labels.astype(object).repeat(counts), dtype=object, copy=False
            )
        elif labels.dtype == object and None in labels.tolist():
            labels = _with_nulls(labels.tolist(), _WITH_NULLS.get(dtype, dtype))
            dtype = labels.dtype
        distinct = pd.Series(labels, dtype=dtype)
        return pd.Series(
            distinct.array.repeat(counts), dtype=distinct.dtype, copy=False
        )

    def to_narwhals(self, labels: np.ndarray, counts: Ints | int, library: Any) -> Any:
        """As `to_pandas`."""
        if self.dtype == _ARROW:
            return nw.from_native(self._to_arrow(labels, counts), series_only=True)
        values = labels.tolist() if labels.dtype == object else labels
        column = nw.new_series("", values, backend=library)
        if self.categories is not None:
            column = column.cast(nw.Enum(self.all_categories(labels)))
        elif self.dtype:
            column = self._cast(column, labels)
        return column[np.arange(len(labels)).repeat(counts)]

    def _cast(self, column: nw.Series, labels: np.ndarray) -> nw.Series:
        assert self.dtype
        if self.dtype == "Datetime" and self.arguments[1]:
            column = column.dt.replace_time_zone("UTC")
        if self.arguments and column.implementation.is_polars():
            import polars as pl

            arguments = self.arguments
            if self.dtype == "Categorical":
                name, namespace, physical = arguments
                arguments = (pl.Categories(name, namespace, getattr(pl, physical)),)
            native = column.to_native().cast(getattr(pl, self.dtype)(*arguments))
            return nw.from_native(native, series_only=True)
        if (
            labels.dtype.kind in "iuf"
        ):  # their array has the type, or one that had to widen
            return column
        return column.cast(getattr(nw, self.dtype))

    def _to_arrow(self, labels: np.ndarray, counts: Ints | int) -> Any:
        import pyarrow as pa

        wanted = pa.ipc.read_schema(pa.py_buffer(self.arguments[0])).types[0]
        distinct = pa.array(labels.tolist(), plain_arrow_type(wanted))
        if pa.types.is_dictionary(wanted):
            distinct = distinct.dictionary_encode()
        column = distinct.take(np.arange(len(labels)).repeat(counts))
        return pa.chunked_array([column.cast(wanted)])


def _needs_uint64(labels: list[Any]) -> bool:
    """Left to infer a type for these, NumPy would round them and pandas 2 overflow."""
    known = [label for label in labels if label is not None]
    are_whole = all(type(label) is int for label in known)
    return bool(known) and are_whole and min(known) >= 0 and 2**63 <= max(known) < 2**64


def _with_nulls(labels: list[Any], dtype: Any) -> Any:
    import pandas as pd

    if dtype not in (None, "UInt64") or not _needs_uint64(labels):
        return pd.array(labels, dtype)
    values = np.array([label or 0 for label in labels], dtype=np.uint64)
    return pd.arrays.IntegerArray(values, np.array([label is None for label in labels]))
