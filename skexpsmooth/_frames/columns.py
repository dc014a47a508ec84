"""One view of arrays, lists and data frames, and their columns as numbers."""

import re
import sys
from collections.abc import Container
from dataclasses import replace
from decimal import Decimal
from itertools import chain, product
from numbers import Integral, Real
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from .._base.arrays import Floats
from .._base.record import record

_FLOAT = np.dtype(np.float64)
_ARRAY_TYPES = np.ndarray | list | tuple | range
_MOST_SHOWN = 20  # columns, in a message
_MOST_TITLE_ROWS = 5


def is_pandas(thing: object, *classes: str) -> bool:
    """Whether `thing` is of one of these pandas classes, without importing pandas."""
    pandas = sys.modules.get("pandas")
    if pandas is None or type(thing) is np.ndarray:
        return False
    return isinstance(thing, tuple(getattr(pandas, name) for name in classes))


def is_missing(item: Any) -> bool:
    # NaN and NaT are of many types, and have in common that they differ from themselves.
    return item is None or type(item).__name__ == "NAType" or item != item


def is_blank(item: Any) -> bool:
    return not item.strip() if isinstance(item, str) else is_missing(item)


@record
class Table:
    """Columns are arrays, pandas series or indexes, or narwhals series."""

    columns: list[Any]
    n_rows: int
    names: tuple[Any, ...] | None = None
    index: Any = None  # of a pandas frame or series
    flat: bool = False  # the input had one dimension

    @classmethod
    def of(cls, data: Any, what: str = "X") -> "Table":
        if isinstance(data, Table):
            return data
        if isinstance(data, _ARRAY_TYPES):
            return cls._of_array(data, what)
        if is_pandas(data, "DataFrame"):
            columns = [column for _, column in data.items()]
            return cls(columns, len(data), tuple(data.columns), data.index)
        if is_pandas(data, "Series"):
            return cls([data], len(data), None, data.index, flat=True)
        if is_pandas(data, "Index"):
            return cls([data], len(data), flat=True)
        if sparse.issparse(data):
            raise TypeError(
                f"Sparse data is not supported. Pass {what}.toarray(), or have the "
                "encoder make dense output (sparse_output=False)."
            )
        wrapped = nw.from_native(data, allow_series=True, pass_through=True)
        if isinstance(wrapped, nw.LazyFrame):
            raise TypeError(f"{what} is a lazy frame. Collect or compute it first.")
        if isinstance(wrapped, nw.DataFrame):
            return cls(
                list(wrapped.iter_columns()), len(wrapped), tuple(wrapped.columns)
            )
        if isinstance(wrapped, nw.Series):
            return cls([wrapped], len(wrapped), flat=True)
        return cls._of_array(data, what)

    @classmethod
    def _of_array(cls, data: Any, what: str) -> "Table":
        array = np.asanyarray(data)
        if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
            array = np.array(data, dtype=object)  # keep numbers beside text as numbers
        if isinstance(array, np.matrix):
            array = np.asarray(array)
        if array.ndim == 1:
            return cls([array], len(array), flat=True)
        if array.ndim != 2:
            raise ValueError(
                f"{what} must have a row for each period, in one or two dimensions, "
                f"but it is {type(data).__name__} of shape {array.shape}."
            )
        if not array.shape[1]:
            raise ValueError(
                f"{what} has 0 feature(s) (shape={array.shape}) while a minimum of 1 "
                "is required. For a bare series, call fit(y)."
            )
        return cls(list(array.T), len(array))

    def select(self, positions: list[int]) -> "Table":
        names = self.names and tuple(self.names[c] for c in positions)
        return replace(self, columns=[self.columns[c] for c in positions], names=names)

    def without(self, positions: Container[int]) -> "Table":
        return self.select([c for c in range(len(self.columns)) if c not in positions])

    def levels(self) -> list[Any]:
        """The names in the index that no column has."""
        names = () if self.index is None else self.index.names
        return [n for n in names if n is not None and n not in (self.names or ())]

    def with_levels(self, keys: Container[Any]) -> "Table":
        """The table with these levels of its index as further columns."""
        found = [] if self.flat else [name for name in self.levels() if name in keys]
        if not found:
            return self
        levels = [self.index.get_level_values(name) for name in found]
        names = (*(self.names or ()), *found)
        return replace(self, columns=[*self.columns, *levels], names=names)

    def take(self, rows: np.ndarray) -> "Table":
        columns = [_take(column, rows) for column in self.columns]
        index = None if self.index is None else self.index.take(rows)
        return Table(columns, len(rows), self.names, index, self.flat)

    def label(self, position: int) -> str:
        """How to speak of a column in a message."""
        return f"column {position if self.names is None else self.names[position]!r}"

    def find(self, key: Any, parameter: str) -> int:
        """The position of a column, given by name or by number."""
        names = self.names or ()
        count = len(self.columns)
        if names.count(key) > 1:
            raise ValueError(f"X has several columns named {key!r}. Rename them.")
        if isinstance(key, Integral) and not isinstance(key, bool):
            if -count <= int(key) < count:
                return int(key) % count
        elif key in names:
            return names.index(key)
        way_out = self.why_missing(key) or (
            "Give one of them by name or number. In a Pipeline, "
            "set_output(transform='pandas') and verbose_feature_names_out=False keep "
            "the names."
        )
        raise ValueError(
            f"{parameter} asks for column {key!r}, but X has {self.found()}. {way_out}"
        )

    def found(self) -> str:
        """Its columns, for a message."""
        if not self.names:
            return f"{len(self.columns)} columns without names"
        more = len(self.names) - _MOST_SHOWN
        rest = f" and {more:,} more" if more > 0 else ""
        return f"the columns {list(self.names[:_MOST_SHOWN])}{rest}"

    def why_missing(self, key: Any) -> str:
        """How reading a file has likely lost this column, and the way out; or ""."""
        if not isinstance(key, str) or not self.names:
            return ""
        names = [name for name in self.names if isinstance(name, str)]
        for name in names:
            if _plain_name(name) == _plain_name(key):
                return f"{name!r} differs only in case or spaces: rename it, or ask for it."
        for separator, name in product(";\t|,", names):
            if _plain_name(key) in map(_plain_name, name.split(separator)):
                return (
                    f"The file was not split at its {separator!r}: read it with "
                    f"sep={separator!r}."
                )
        head = self.take(np.arange(min(self.n_rows, _MOST_TITLE_ROWS)))
        cells = [cell for column in head.columns for cell in as_array(column).tolist()]
        if head.index is not None:
            cells += head.index.to_frame().to_numpy().ravel().tolist()
        words = (re.split(r"[;\t|,]", cell) for cell in cells if isinstance(cell, str))
        if _plain_name(key) in map(_plain_name, chain.from_iterable(words)):
            return (
                f"{key!r} stands in one of its first rows, so the file has a title above "
                "its header: read it with skiprows."
            )
        return ""


def _plain_name(name: str) -> str:
    return name.strip(' \t\xa0\ufeff"').casefold()


def arrow_type(column: Any) -> Any:
    """That of a column of pyarrow's, or of pandas' `ArrowDtype`; else None."""
    if isinstance(column, nw.Series):
        return column.to_native().type if column.implementation.is_pyarrow() else None
    return getattr(getattr(column, "dtype", None), "pyarrow_dtype", None)


def plain_arrow_type(dtype: Any) -> Any:
    """The type of the same values that all of Arrow's functions take."""
    import pyarrow as pa

    if pa.types.is_dictionary(dtype):
        dtype = dtype.value_type
    return pa.large_string() if str(dtype) == "string_view" else dtype


def without_encoding(column: Any) -> Any:
    """The column, but with plain values in place of an Arrow dictionary or view."""
    if (dtype := arrow_type(column)) is None or (
        plain := plain_arrow_type(dtype)
    ) == dtype:
        return column
    if isinstance(column, nw.Series):
        values = column.to_native().cast(plain)
        return nw.from_native(values, series_only=True).alias(column.name)
    import pandas as pd
    import pyarrow as pa

    values = pd.arrays.ArrowExtensionArray(pa.array(column.array).cast(plain))
    return pd.Series(values, getattr(column, "index", None), name=column.name)


def as_array(column: Any) -> np.ndarray:
    if type(column) is np.ndarray:
        return column
    column = without_encoding(column)
    return column.to_numpy() if isinstance(column, nw.Series) else np.asarray(column)


def is_text(column: Any) -> bool:
    """Going by its first values."""
    if is_numeric(column):
        return False
    head = as_array(_take(column, np.arange(min(len(column), _MOST_TITLE_ROWS))))
    return any(isinstance(item, str) for item in head.tolist())


def is_numeric(column: Any) -> bool:
    if isinstance(column, nw.Series):
        return column.dtype.is_numeric()
    if column.dtype == object:
        return all(isinstance(item, Real) for item in column)
    return column.dtype.kind in "iuf"


def read_numbers(column: Any, what: str) -> Floats:
    """The column as floats, NaN where a value is missing. May share its memory."""
    if type(column) is np.ndarray and column.dtype == _FLOAT:
        return column
    if isinstance(column, np.ma.MaskedArray):
        return np.where(
            np.ma.getmaskarray(column), np.nan, read_numbers(column.data, what)
        )
    if is_pandas(column, "Series") and column.dtype.kind in "iufb":
        if isinstance(column.dtype, np.dtype):
            return column.to_numpy(dtype=np.float64)
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    array = as_array(column)
    if array.dtype.kind in "iufb":
        return array.astype(np.float64, copy=False)
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {what} must hold real numbers.")
    if array.dtype.kind in "mM":
        raise TypeError(f"{what} must hold numbers, but holds times ({array.dtype}).")
    return _read_objects(array.tolist(), what)


def _read_objects(items: list[Any], what: str) -> Floats:
    texts = [row for row, item in enumerate(items) if isinstance(item, str | bytes)]
    if texts:
        # One stray word turns a whole file column into text: point at the word.
        row = next((row for row in texts if not spells_number(items[row])), texts[0])
        raise ValueError(
            f"{what} must hold numbers, but has the text {items[row]!r} at row {row}. "
            "Convert it to numeric values, with NaN where one is missing (for example "
            "pandas.to_numeric), or encode it if it is a category."
        )
    for row, item in enumerate(items):
        if not (isinstance(item, Real | Decimal | np.bool_) or is_missing(item)):
            raise TypeError(
                f"{what} has {item!r} at row {row}, but the argument must be a string "
                "that names a time, a date, or a number where numbers are expected."
            )
    return np.array(
        [np.nan if is_missing(item) else item for item in items], dtype=float
    )


def spells_number(text: str | bytes) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def read_columns(table: Table, positions: tuple[int, ...]) -> Floats:
    """These columns as a matrix."""
    matrix = np.empty((table.n_rows, len(positions)))
    for out, position in zip(matrix.T, positions, strict=True):
        out[:] = read_numbers(table.columns[position], f"X's {table.label(position)}")
    return matrix


def check_finite(matrix: Floats, table: Table, positions: tuple[int, ...]) -> Floats:
    """Returns the matrix, which holds these columns."""
    for row, c in not_finite_cells(matrix, False)[:1] if positions else ():
        raise ValueError(not_finite(table.label(positions[c]), row, matrix[row, c]))
    return matrix


def not_finite_cells(matrix: Floats, optional: np.ndarray | bool) -> np.ndarray:
    required = np.logical_not(np.reshape(optional, (-1, 1)))
    return np.argwhere(np.isinf(matrix) | (np.isnan(matrix) & required))


def not_finite(label: str, row: int, value: float) -> str:
    return (
        f"X's {label} is {'NaN' if np.isnan(value) else 'infinity'} at row {row}. Fill "
        "it in, or leave the column out."
    )


def _take(column: Any, rows: np.ndarray) -> Any:
    column = without_encoding(column)
    return column[rows] if isinstance(column, nw.Series) else column.take(rows)


def is_nan(array: np.ndarray) -> np.ndarray:
    """As `np.isnan`, which also finds NaT, for an array of any type."""
    if array.dtype == object:
        return np.array(list(map(is_missing, array)), dtype=bool)
    return np.isnan(array) if array.dtype.kind in "fcmM" else np.zeros(len(array), bool)


def blank_rows(column: Any, rows: np.ndarray) -> np.ndarray:
    """Which of these rows hold nothing: a missing value, or only spaces."""
    part = _take(column, rows)
    if is_pandas(part, "Series", "Index") and part.dtype.kind == "M":
        return np.asarray(part.isna())
    part = as_array(part)
    if part.dtype.kind in "OUT":
        return np.array(list(map(is_blank, part.tolist())), dtype=bool)
    return is_nan(part)


def varies(column: Any) -> bool:
    column = without_encoding(column)
    if isinstance(column, nw.Series):
        return column.n_unique() > 1
    if is_pandas(column, "Series") and column.dtype != object:
        return column.nunique(dropna=False) > 1
    present = (
        [item for item in column if not is_missing(item)]
        if column.dtype == object
        else None
    )
    values = (
        column[~is_nan(column)] if present is None else np.array(present, dtype=object)
    )
    return bool((values[1:] != values[:-1]).any())


def count_rows(data: Any) -> int:
    if isinstance(data, Table):
        return data.n_rows
    return data.shape[0] if hasattr(data, "shape") else len(data)


def take_rows(data: Any, rows: np.ndarray) -> Any:
    """Rows by position, in a container of the same kind where that matters."""
    if is_pandas(data, "DataFrame", "Series", "Index"):
        return data.take(rows)
    if isinstance(data, list | tuple | range):
        return [data[row] for row in rows]
    return nw.to_native(
        nw.from_native(data, allow_series=True, pass_through=True)[rows],
        pass_through=True,
    )


def without_column(data: Any, position: int) -> Any:
    """A frame or matrix less one column."""
    kept = np.delete(np.arange(np.shape(data)[1]), position).tolist()
    if is_pandas(data, "DataFrame"):
        return data.iloc[:, kept]
    wrapped = nw.from_native(data, pass_through=True)
    return (
        wrapped[:, kept].to_native()
        if isinstance(wrapped, nw.DataFrame)
        else np.asarray(data)[:, kept]
    )


def with_columns(X: Any, names: list[str], columns: Floats) -> Any:
    """A copy of an array or a frame, with more columns after its own."""
    if not hasattr(X, "columns"):
        array = np.asarray(X)
        array = array[:, None] if array.ndim == 1 else array
        if array.dtype.kind == "M":  # finer ones would become plain numbers
            array = array.astype("datetime64[us]").astype(object)
        return np.hstack([array, columns])
    frame = nw.from_native(X, eager_only=True)
    if clash := set(names) & set(frame.columns):
        raise ValueError(f"The result needs the column name {clash}. Rename X's.")
    new = (
        nw.new_series(name, column, backend=frame.implementation)
        for name, column in zip(names, columns.T.copy(), strict=True)
    )
    return frame.with_columns(*new).to_native()
