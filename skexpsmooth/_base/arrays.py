"""The types of arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

GOLDEN = (5**0.5 - 1) / 2  # its multiples spread most evenly over 0 to 1


def index_type(size: int) -> type[np.signedinteger[Any]]:
    """The smaller type that can number so many items."""
    return np.int32 if size < 2**31 else np.int64
