"""The kind of frame that came in, so that answers go out in it."""

from dataclasses import dataclass
from datetime import timezone
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._base.arrays import Ints
from .._time.times import Times
from .columns import is_pandas
from .ids import Repeated


@dataclass(frozen=True)
class IdFormat:
    """The type of one id column."""

    dtype: str | None = None
    categories: np.ndarray | None = None
    ordered: bool = False

    @classmethod
    def of(cls, ids: Any) -> "IdFormat":
        if isinstance(ids, nw.Series):
            listed = np.array(ids.dtype.categories) if ids.dtype == nw.Enum else None  # type: ignore[attr-defined]
            return cls("Categorical" if ids.dtype == nw.Categorical else None, listed)
        if not is_pandas(ids, "Series", "Index"):
            return cls()
        if is_pandas(ids.dtype, "CategoricalDtype"):
            return cls(None, ids.dtype.categories.to_numpy(), ids.dtype.ordered)
        if ids.dtype.name == "string":
            return cls(f"string[{ids.dtype.storage}]")
        # An array keeps its own dtype, which widens if later ids need that.
        plain = isinstance(ids.dtype, np.dtype) and ids.dtype.kind in "iuf"
        return cls(None if plain else str(ids.dtype))

    def all_categories(self, labels: np.ndarray) -> list[Any]:
        assert self.categories is not None
        return list(dict.fromkeys([*self.categories.tolist(), *labels.tolist()]))

    def sort_keys(self, labels: np.ndarray) -> np.ndarray:
        if self.categories is None:
            return labels
        places = {label: i for i, label in enumerate(self.all_categories(labels))}
        return np.array([places[label] for label in labels.tolist()])


@dataclass(frozen=True)
class FrameFormat:
    library: str  # "numpy" for an array, whose answers come as a dict of arrays
    ids: tuple[IdFormat, ...]
    as_tuples: bool  # id_col is a list

    @classmethod
    def of(cls, columns: list[Any], as_tuples: bool) -> "FrameFormat":
        columns = [c.labels if isinstance(c, Repeated) else c for c in columns]
        library = "pandas" if is_pandas(columns[0], "Series", "Index") else "numpy"
        if isinstance(columns[0], nw.Series):
            library = columns[0].implementation.value
        return cls(library, tuple(map(IdFormat.of, columns)), as_tuples)

    def _labels(self, ids: np.ndarray) -> list[np.ndarray]:
        """An array for each id column."""
        if not self.as_tuples:
            return [ids]
        parts = [np.fromiter(part, object, len(ids)) for part in zip(*ids, strict=True)]
        numbers = [set(map(type, part)) <= {int, float} for part in parts]
        return [
            np.array(p.tolist()) if n else p
            for p, n in zip(parts, numbers, strict=True)
        ]

    def order(self, ids: np.ndarray) -> Ints:
        """What sorts distinct ids as their frame would."""
        order = np.arange(len(ids))
        for format, labels in reversed(
            list(zip(self.ids, self._labels(ids), strict=True))
        ):
            try:
                order = order[
                    np.argsort(format.sort_keys(labels)[order], kind="stable")
                ]
            except TypeError:
                kinds = sorted({type(label).__name__ for label in labels})
                raise TypeError(
                    f"The ids are of several types ({', '.join(kinds)}), so the same "
                    "series may be spelled in two ways. Convert them to one, as with "
                    "astype(str)."
                ) from None
        return order

    def frame(
        self,
        names: list[Any],
        ids: np.ndarray,
        counts: Ints | int,
        columns: dict[Any, Any],
    ) -> Any:
        """So many rows of each id under `names`, then these arrays and `Times`."""
        write = {"numpy": _Arrays, "pandas": _Pandas}.get(self.library, _Narwhals)(
            self.library
        )
        keys = {
            name: write.ids(format, labels, counts)
            for name, format, labels in zip(
                names, self.ids, self._labels(ids), strict=True
            )
        }
        rest = {
            name: write.times(column)
            if isinstance(column, Times)
            else write.values(column)
            for name, column in columns.items()
        }
        return write.frame(keys | rest)


@dataclass(frozen=True)
class _Arrays:
    library: str

    def ids(self, format: IdFormat, labels: np.ndarray, counts: Ints | int) -> Any:
        return labels.repeat(counts)

    def times(self, times: Times) -> Any:
        return times.to_numpy()

    def values(self, values: np.ndarray) -> Any:
        return values

    def frame(self, columns: dict[Any, Any]) -> Any:
        return columns


class _Pandas(_Arrays):
    def ids(self, format: IdFormat, labels: np.ndarray, counts: Ints | int) -> Any:
        import pandas as pd

        dtype: Any = format.dtype
        if format.categories is not None:
            dtype = pd.CategoricalDtype(format.all_categories(labels), format.ordered)
        if dtype == "object":  # pandas would look through them for a better type
            return pd.Series(
                labels.astype(object).repeat(counts), dtype=object, copy=False
            )
        distinct = pd.Series(labels, dtype=dtype)
        return pd.Series(
            distinct.array.repeat(counts), dtype=distinct.dtype, copy=False
        )

    def times(self, times: Times) -> Any:
        return times.to_pandas()

    def frame(self, columns: dict[Any, Any]) -> Any:
        import pandas as pd

        return pd.DataFrame(columns, copy=False)


class _Narwhals(_Arrays):
    def ids(self, format: IdFormat, labels: np.ndarray, counts: Ints | int) -> Any:
        rows = np.arange(len(labels)).repeat(counts)
        column = self._column(labels.tolist() if labels.dtype == object else labels)
        if format.categories is not None:
            return column.cast(nw.Enum(format.all_categories(labels)))[rows]
        return (column.cast(nw.Categorical) if format.dtype else column)[rows]

    def times(self, times: Times) -> Any:
        column = self._column(times.to_numpy())
        zone = times.format.zone
        if zone is None:
            return column
        name = "UTC" if isinstance(zone, timezone) else str(zone)
        return column.dt.replace_time_zone("UTC").dt.convert_time_zone(name)

    def values(self, values: np.ndarray) -> Any:
        is_text = values.dtype == object
        return (
            self._column(values.tolist(), nw.String)
            if is_text
            else self._column(values)
        )

    def frame(self, columns: dict[Any, Any]) -> Any:
        first, *others = (column.alias(name) for name, column in columns.items())
        return first.to_frame().with_columns(*others).to_native()

    def _column(self, values: Any, dtype: Any = None) -> nw.Series:
        return nw.new_series("", values, dtype, backend=self.library)  # type: ignore[arg-type]
