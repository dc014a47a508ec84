"""The columns of a long frame, which repeat a few labels, as numbers."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._base.arrays import Ints
from .._base.warn import warn
from .._time.times import TICK, row_number
from .columns import Table, as_array, is_missing, is_nan, is_pandas, without_encoding

_SPACES = re.compile(r"[\s\u200b\ufeff]")  # with those of no width


@dataclass(frozen=True)
class Repeated:
    """A column of a melted frame: ``labels[codes]``, never written out."""

    labels: Any
    codes: np.ndarray

    @classmethod
    def of_labels(
        cls, labels: tuple[Any, ...], codes: np.ndarray, like: Any
    ) -> "Repeated":
        """The labels as a column of the library that `like` is from."""
        if isinstance(like, nw.Series):
            return cls(
                nw.new_series("", list(labels), backend=like.implementation), codes
            )
        import pandas as pd

        return cls(pd.Series(labels), codes)

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: np.ndarray) -> "Repeated":
        return Repeated(self.labels, self.codes[rows])


def factorize(column: Any) -> tuple[Ints, Any]:
    """Each row's place among the distinct labels, or -1 if it has none; and those."""
    if isinstance(column, Repeated):
        places, distinct = factorize(column.labels)
        return places[column.codes], distinct
    column = without_encoding(column)
    if (
        is_pandas(column, "Series")
        and isinstance(column.dtype, np.dtype)
        and column.dtype.kind in "iM"
        and (found := _along_one_run(column.to_numpy()))
    ):
        return found[0], column.iloc[found[1]]
    if is_pandas(column, "Series", "Index"):
        heads = _heads_of_runs(column)
        codes, distinct = (column if heads is None else column.take(heads)).factorize()
        codes = codes.astype(np.int32)
        if heads is not None:
            codes = codes.repeat(np.diff(heads, append=len(column)))
        return codes, distinct.rename(column.name)
    if isinstance(column, nw.Series):
        if (
            column.dtype == nw.Decimal
        ):  # as objects, which NumPy cannot sort beside None
            return factorize(np.array(column.to_list(), dtype=object))
        if not (column.dtype.is_numeric() or column.dtype.is_temporal()):
            return _factorize_text(column)
        distinct = column.unique().drop_nulls().sort()
        if column.dtype.is_float():
            distinct = distinct.filter(~distinct.is_nan())
    elif column.dtype == object:
        seen: dict[Any, int] = {}
        codes = [-1 if is_missing(x) else seen.setdefault(x, len(seen)) for x in column]
        return np.array(codes, np.int32), np.fromiter(seen, object, len(seen))
    else:
        distinct = np.unique(column[~is_nan(column)])
    array = as_array(column)
    codes = np.searchsorted(as_array(distinct), array).astype(np.int32)
    codes[is_nan(array)] = -1
    return codes, distinct


def _along_one_run(array: np.ndarray) -> tuple[np.ndarray, slice] | None:
    """The codes of rising runs that are all stretches of the longest; and where that is.

    So are the times of most frames that are sorted by id, and this spares hashing them.
    """
    if len(array) < 1000 or array.dtype.itemsize != 8:
        return None
    items = array.view(np.int64)
    if np.count_nonzero(items[1:1000] > items[:999]) < 900:
        return None
    edges = np.r_[0, np.flatnonzero(items[1:] <= items[:-1]) + 1, len(items)]
    lengths = np.diff(edges)
    longest = slice(*edges[lengths.argmax() :][:2])
    distinct = items[longest]
    codes = np.ones(len(items), dtype=np.int32)
    firsts = np.searchsorted(distinct, items[edges[:-1]])
    has_nat = distinct[0] == np.iinfo(np.int64).min
    if has_nat or (firsts + lengths).max() > len(distinct):
        return None
    codes[edges[:-1]] = firsts - np.r_[0, (firsts + lengths - 1)[:-1]]
    np.cumsum(codes, out=codes)
    blocks = (slice(first, first + 30_000) for first in range(0, len(items), 30_000))
    agrees = all(
        np.array_equal(distinct.take(codes[block]), items[block]) for block in blocks
    )
    return (codes, longest) if agrees else None


def _heads_of_runs(column: Any) -> Ints | None:
    """Where runs of equal labels start, if they are long: hashing every row is costly."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        return _heads_in(column.to_numpy())
    if is_pandas(column.dtype, "CategoricalDtype"):
        return _heads_in(column.array.codes)
    if column.dtype != object and getattr(column.dtype, "storage", None) != "python":
        return None
    items = np.asarray(column)
    addresses = np.frombuffer(items.tobytes(), np.intp)
    heads = np.flatnonzero(np.r_[True, addresses[1:] != addresses[:-1]])
    if 4 * len(heads) < len(items):  # most often a run is one and the same object
        return heads
    try:
        return _heads_in(items)
    except TypeError:  # pandas.NA cannot be compared
        return None


def _heads_in(items: np.ndarray) -> Ints | None:
    if not len(items) or np.count_nonzero(items[1:][:1000] != items[:-1][:1000]) > 250:
        return None
    return np.flatnonzero(np.r_[True, items[1:] != items[:-1]])


def _factorize_text(column: nw.Series) -> tuple[Ints, Any]:
    distinct = column.unique(maintain_order=True).drop_nulls()
    if column.dtype in (nw.Categorical, nw.Enum):
        column = column.cast(nw.String)
    labels = distinct.to_list()
    codes = column.replace_strict(
        [*labels, None], [*range(len(labels)), -1], return_dtype=nw.Int32
    )
    return codes.to_numpy(), distinct


def read_ids(
    table: Table,
    positions: tuple[int, ...],
    as_tuples: bool,
    rows: Ints | None = None,
    noun: str | None = "id",
) -> tuple[Ints, np.ndarray]:
    """Each row's place among the distinct ids, and those ids.

    A missing label is refused as a missing `noun`. With no noun, it is read as None.
    """
    if not table.n_rows:
        raise ValueError("X has no rows. Give a row for each series and time.")
    codes, ids = _read_labels(table, positions[0], rows, noun)
    if not as_tuples:
        return codes, ids
    others = [_read_labels(table, position, rows, noun) for position in positions[1:]]
    # Rows mostly come in runs of one id, and the first of each can stand for it.
    is_head = np.ones(len(codes), dtype=bool)
    is_head[1:] = codes[1:] != codes[:-1]
    for more, _ in others:
        is_head[1:] |= more[1:] != more[:-1]
    (firsts,) = is_head.nonzero()
    codes, tuples = codes[firsts], [(label,) for label in ids.tolist()]
    for more, labels in others:
        keys, codes = _distinct_pairs(codes, more[firsts], len(labels))
        heads, tails = np.divmod(keys, len(labels))
        pairs = zip(heads.tolist(), labels[tails].tolist(), strict=True)
        tuples = [(*tuples[head], label) for head, label in pairs]
    by_row: Any = codes.astype(np.int32).repeat(np.diff(firsts, append=len(is_head)))
    return by_row, np.fromiter(tuples, object, len(tuples))


def _distinct_pairs(first: Ints, second: Ints, n_second: int) -> tuple[Ints, Ints]:
    """The pairs that occur, each as one number; and each row's place among them."""
    n_pairs = (int(first.max()) + 1) * n_second
    if n_pairs > min(4 * len(first), 2**31 - 1):
        return np.unique(
            first.astype(np.int64) * n_second + second, return_inverse=True
        )
    # A table of all pairs spares sorting the rows.
    keys = first.astype(np.int32) * n_second + second
    occurs = np.zeros(n_pairs, dtype=bool)
    occurs[keys] = True
    return np.flatnonzero(occurs), (np.cumsum(occurs, dtype=np.int32) - 1)[keys]


def _read_labels(
    table: Table, position: int, rows: Ints | None, noun: str | None
) -> tuple[Ints, np.ndarray]:
    codes, distinct = factorize(table.columns[position])
    labels = as_array(distinct)
    # So that `tolist` gives the labels as users write them.
    plain: dict[str, Any] = {"U": object, "S": object, "M": TICK}
    if labels.dtype != "datetime64[D]":
        labels = labels.astype(plain.get(labels.dtype.kind, labels.dtype))
    if codes.min() >= 0:
        return codes, labels
    if noun is None:
        return codes + 1, np.array([None, *labels.tolist()], dtype=object)
    raise ValueError(
        f"The {noun} in X's {table.label(position)} is missing at row "
        f"{row_number(rows, codes.argmin())}. Fill it in, or drop the row."
    )


def listed(labels: list[Any], most: int = 5) -> str:
    return ", ".join([*map(repr, labels[:most]), *["..."] * (len(labels) > most)])


def as_text(label: Any) -> Any:
    """An id as a file or JSON may spell it, which is the same for 15, 15.0 and "15"."""
    if isinstance(label, tuple):
        return tuple(map(as_text, label))
    is_whole = isinstance(label, float) and label.is_integer()
    return str(int(label) if is_whole else label)


def lookalikes(labels: list[Any]) -> str:
    """The texts among them that differ only by case, spaces or Unicode form; or ""."""
    texts = [label for label in dict.fromkeys(labels) if isinstance(label, str)]
    # As one string, since a panel may have millions.
    joined = "\0".join(text.replace("\0", "") for text in texts)
    keys = _SPACES.sub("", unicodedata.normalize("NFKC", joined).casefold()).split("\0")
    if not texts or len(set(keys)) == len(texts):
        return ""
    groups: dict[str, list[str]] = {}
    for key, text in zip(keys, texts, strict=True):
        is_plain = unicodedata.is_normalized("NFC", text)
        groups.setdefault(key, []).append(repr(text) if is_plain else ascii(text))
    alike = [" and ".join(group) for group in groups.values() if len(group) > 1]
    return "; ".join(alike[:5]) + ("; ..." if alike[5:] else "")


def warn_of_lookalikes(columns: list[np.ndarray]) -> None:
    """Of the labels in each key column."""
    for column in columns:
        if column.dtype == object and (alike := lookalikes(column.tolist())):
            warn(
                "These ids differ only by case, spaces or Unicode form, and are taken as "
                f"separate series: {alike}. If they are the same, spell them alike, as "
                "with ids.str.normalize('NFKC').str.strip().str.casefold()."
            )
