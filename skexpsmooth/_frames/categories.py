"""Regressors that are categories or text."""

from numbers import Real
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._base.arrays import Floats
from .._base.labels import label_code
from .._base.warn import warn
from .columns import arrow_type, as_array, is_blank, spells_number
from .ids import factorize, lookalikes

MAX_LABELS = 200


def labels_of(column: Any, what: str) -> tuple[str, ...] | None:
    """None for amounts. Text that mostly spells numbers is amounts, misread."""
    if isinstance(column, nw.Series):
        is_category = column.dtype in (nw.Categorical, nw.Enum)
        may_be_text = column.dtype in (nw.String, nw.Object)
    else:
        is_category = column.dtype.name == "category"
        may_be_text = column.dtype.kind in "OUT"
    is_category |= str(arrow_type(column)).startswith("dictionary")
    if not is_category:
        items = as_array(column).tolist() if may_be_text else []
        texts = [item for item in items if isinstance(item, str) and item.strip()]
        n_known = sum(not is_blank(item) for item in items)
        if (
            2 * sum(not spells_number(text.replace(",", "")) for text in texts)
            <= n_known
        ):
            return None
    labels = sorted(set(_distinct(column)[1]) - {""})
    if len(labels) > MAX_LABELS:
        raise ValueError(
            f"{what} has {len(labels):,} different labels, and the limit is {MAX_LABELS}. "
            "Join the rare ones, or leave the column out of regressors."
        )
    if alike := lookalikes(labels):
        warn(
            f"{what} has labels that differ only by case, spaces or Unicode form, and get "
            f"separate effects: {alike}. If they are the same, spell them alike."
        )
    return tuple(labels)


def read_labels(column: Any) -> Floats:
    """Their codes; NaN where there is none."""
    numbers, labels = _distinct(column)
    codes = [label_code(label) if label else np.nan for label in labels]
    return np.array([*codes, np.nan])[numbers]


def _distinct(column: Any) -> tuple[np.ndarray, list[str]]:
    numbers, distinct = factorize(column)
    return numbers, list(map(_text, as_array(distinct).tolist()))


def _text(label: Any) -> str:
    if is_blank(label):
        return ""
    is_whole = (
        isinstance(label, Real) and not isinstance(label, bool) and label % 1 == 0
    )
    return str(int(label) if is_whole else label).strip()
