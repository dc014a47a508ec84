"""The columns of a long frame, which repeat a few labels: to numbers, and back."""

from dataclasses import dataclass
from datetime import timezone
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._recursion.layout import Floats, Ints
from .columns import as_array, is_missing, is_pandas
from .times import Times


def factorize(column: Any) -> tuple[Ints, Any]:
    """Each row's place among the distinct labels, or -1 if it has none; and those."""
    if is_pandas(column, "Series", "Index"):
        heads = _heads_of_runs(column)
        codes, distinct = (column if heads is None else column.take(heads)).factorize()
        codes = codes.astype(np.int32)
        if heads is not None:
            codes = codes.repeat(np.diff(heads, append=len(column)))
        return codes, distinct.rename(column.name)
    if isinstance(column, nw.Series):
        if not (column.dtype.is_numeric() or column.dtype.is_temporal()):
            return _factorize_text(column)
        distinct = column.unique().drop_nulls().sort()
        if column.dtype.is_float():
            distinct = distinct.filter(~distinct.is_nan())
    elif column.dtype == object:
        places: dict[Any, int] = {}
        codes = [
            -1 if is_missing(x) else places.setdefault(x, len(places)) for x in column
        ]
        return np.array(codes, np.int32), np.fromiter(places, object, len(places))
    else:
        distinct = np.unique(column[column == column])
    array = as_array(column)
    codes = np.searchsorted(as_array(distinct), array).astype(np.int32)
    codes[array != array] = -1
    return codes, distinct


def _heads_of_runs(column: Any) -> Ints | None:
    """Where runs of equal Python objects start, if they are long: hashing them is dear."""
    if column.dtype != object and getattr(column.dtype, "storage", None) != "python":
        return None
    items = np.asarray(column)
    try:
        if np.count_nonzero(items[1:][:1000] != items[:-1][:1000]) > 250:
            return None
        return np.flatnonzero(np.r_[True, items[1:] != items[:-1]])
    except TypeError:  # pandas.NA cannot be compared
        return None


def _factorize_text(column: nw.Series) -> tuple[Ints, Any]:
    distinct = column.unique(maintain_order=True).drop_nulls()
    if column.dtype in (nw.Categorical, nw.Enum):
        column = column.cast(nw.String)
    labels = distinct.to_list()
    codes = column.replace_strict(
        [*labels, None], [*range(len(labels)), -1], return_dtype=nw.Int32
    )
    return codes.to_numpy(), distinct


@dataclass(frozen=True)
class FrameStyle:
    """The kind of frame and of id that came in. Part of the format of saved models."""

    library: str  # "numpy" for an array, whose forecasts come as a dict of arrays
    id_dtype: str | None = None
    categories: np.ndarray | None = None
    ordered: bool = False

    @classmethod
    def of(cls, ids: Any) -> "FrameStyle":
        if isinstance(ids, nw.Series):
            listed = np.array(ids.dtype.categories) if ids.dtype == nw.Enum else None  # type: ignore[attr-defined]
            kind = "Categorical" if ids.dtype == nw.Categorical else None
            return cls(ids.implementation.value, kind, listed)
        if not is_pandas(ids, "Series"):
            return cls("numpy")
        if is_pandas(ids.dtype, "CategoricalDtype"):
            return cls("pandas", None, ids.cat.categories.to_numpy(), ids.cat.ordered)
        if ids.dtype.name == "string":
            return cls("pandas", f"string[{ids.dtype.storage}]")
        # An array keeps its own dtype, which widens if later ids need that.
        plain = isinstance(ids.dtype, np.dtype) and ids.dtype.kind in "iuf"
        return cls("pandas", None if plain else str(ids.dtype))

    def order(self, ids: np.ndarray) -> Ints:
        """What sorts distinct ids as their frame would."""
        if self.categories is not None:
            places = {label: i for i, label in enumerate(self._categories(ids))}
            return np.argsort([places[label] for label in ids.tolist()])
        try:
            return np.argsort(ids, kind="stable")
        except TypeError:
            kinds = sorted({type(label).__name__ for label in ids})
            raise TypeError(
                f"The ids are of several types ({', '.join(kinds)}), so the same series "
                "may be spelled in two ways. Convert them to one, as with astype(str)."
            ) from None

    def _categories(self, ids: np.ndarray) -> list[Any]:
        assert self.categories is not None
        return list(dict.fromkeys([*self.categories.tolist(), *ids.tolist()]))

    def frame(
        self,
        names: tuple[Any, Any],
        ids: np.ndarray,
        times: Times,
        numbers: dict[str, Floats],
    ) -> Any:
        """A frame with equally many consecutive rows for each id."""
        rows = np.arange(len(ids)).repeat(len(times) // len(ids))
        if self.library == "numpy":
            return (
                dict(zip(names, (ids[rows], times.to_numpy()), strict=True)) | numbers
            )
        if self.library == "pandas":
            import pandas as pd

            dtype: Any = self.id_dtype
            if self.categories is not None:
                dtype = pd.CategoricalDtype(self._categories(ids), self.ordered)
            labels = pd.Series(ids, dtype=dtype).take(rows).reset_index(drop=True)
            keys = dict(zip(names, (labels, times.to_pandas()), strict=True))
            return pd.DataFrame(keys | numbers, copy=False)
        columns = {names[1]: self._time_column(times)}
        columns |= {name: self._column(values) for name, values in numbers.items()}
        labels = self._id_column(ids)[rows].alias(names[0])
        return labels.to_frame().with_columns(**columns).to_native()

    def _column(self, values: Any) -> nw.Series:
        return nw.new_series("", values, backend=self.library)  # type: ignore[arg-type]

    def _id_column(self, ids: np.ndarray) -> nw.Series:
        column = self._column(ids.tolist() if ids.dtype == object else ids)
        if self.categories is not None:
            return column.cast(nw.Enum(self._categories(ids)))
        return column.cast(nw.Categorical) if self.id_dtype else column

    def _time_column(self, times: Times) -> nw.Series:
        column, zone = self._column(times.to_numpy()), times.style.zone
        if zone is None:
            return column
        name = "UTC" if isinstance(zone, timezone) else str(zone)
        return column.dt.replace_time_zone("UTC").dt.convert_time_zone(name)
