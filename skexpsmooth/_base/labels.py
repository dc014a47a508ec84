"""Labels of a category as numbers, so that they can stand among the regressors.

A label's code depends on its text alone. So it is the same in every frame, update and part
of a catalogue. Codes lie in a range that no measured amount has.
"""

from hashlib import blake2b

import numpy as np

from .arrays import Bools, Floats

_FIRST, _BYTES = -(2.0**52), 6


def label_code(label: str) -> float:
    digest = blake2b(label.encode(errors="replace"), digest_size=_BYTES).digest()
    return _FIRST + int.from_bytes(digest)


def are_labels(values: Floats) -> Bools:
    return np.asarray((values >= _FIRST) & (values < _FIRST + 256**_BYTES))
