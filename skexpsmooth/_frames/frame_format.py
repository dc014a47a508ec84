"""The kind of frame that came in, so that answers go out in it."""

from dataclasses import dataclass
from datetime import timezone
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._base.arrays import Ints
from .._time.times import Times
from .._time.zones import name_of
from .columns import Table, is_pandas
from .id_format import IdFormat
from .ids import Repeated, read_ids


def library_of(column: Any) -> str:
    if isinstance(column, nw.Series):
        return column.implementation.value
    return "pandas" if is_pandas(column, "Series", "Index") else "numpy"


@dataclass(frozen=True)
class FrameFormat:
    library: str  # "numpy" for an array, whose answers come as a dict of arrays
    ids: tuple[IdFormat, ...]
    as_tuples: bool  # id_col is a list
    totals: bool = False  # a null key stands for the sum over that key

    @classmethod
    def of(cls, columns: list[Any], as_tuples: bool) -> "FrameFormat":
        columns = [c.labels if isinstance(c, Repeated) else c for c in columns]
        return cls(library_of(columns[0]), tuple(map(IdFormat.of, columns)), as_tuples)

    def read(
        self, table: Table, columns: tuple[int, ...], rows: Ints | None = None
    ) -> tuple[Ints, np.ndarray]:
        """As `read_ids`."""
        return read_ids(
            table, columns, self.as_tuples, rows, None if self.totals else "id"
        )

    def labels(self, ids: np.ndarray) -> list[np.ndarray]:
        """An array for each id column."""
        if not self.ids:
            return []
        if not self.as_tuples:
            return [ids]
        parts = [np.fromiter(part, object, len(ids)) for part in zip(*ids, strict=True)]
        numbers = [set(map(type, part)) <= {int, float} for part in parts]
        return [
            np.array(part.tolist(), format.dtype_of_numbers(part)) if plain else part
            for format, part, plain in zip(self.ids, parts, numbers, strict=True)
        ]

    def order(self, ids: np.ndarray) -> Ints:
        """What sorts distinct ids as their frame would."""
        order = np.arange(len(ids))
        for format, labels in reversed(
            list(zip(self.ids, self.labels(ids), strict=True))
        ):
            try:
                order = order[format.order(labels[order])]
            except TypeError:
                kinds = sorted({type(label).__name__ for label in labels})
                raise TypeError(
                    f"The ids are of several types ({', '.join(kinds)}), so the same "
                    "series may be spelled in two ways. Convert them to one, as with "
                    "astype(str)."
                ) from None
        return order

    def _writer(self) -> "_Arrays":
        return {"numpy": _Arrays, "pandas": _Pandas}.get(self.library, _Narwhals)(
            self.library
        )

    def time_column(self, times: Times) -> Any:
        return self._writer().times(times)

    def frame(
        self,
        names: list[Any],
        ids: np.ndarray,
        counts: Ints | int,
        columns: dict[Any, Any],
    ) -> Any:
        """So many rows of each id under `names`, then these arrays and `Times`."""
        write = self._writer()
        keys = {
            name: write.ids(format, labels, counts)
            for name, format, labels in zip(
                names, self.ids, self.labels(ids), strict=True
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
        return format.to_pandas(labels, counts)

    def times(self, times: Times) -> Any:
        return times.to_pandas()

    def frame(self, columns: dict[Any, Any]) -> Any:
        import pandas as pd

        return pd.DataFrame(columns, copy=False)


class _Narwhals(_Arrays):
    def ids(self, format: IdFormat, labels: np.ndarray, counts: Ints | int) -> Any:
        return format.to_narwhals(labels, counts, self.library)

    def times(self, times: Times) -> Any:
        column = self._column(times.to_numpy())
        zone = times.format.zone
        if zone is None:
            return column
        name = "UTC" if isinstance(zone, timezone) else name_of(zone)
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
