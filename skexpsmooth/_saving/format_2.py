"""From the records of format 2 to those of format 3. No private class is involved."""

from typing import Any

import numpy as np

from .schema import KIND


def from_format_2(plain: Any) -> Any:
    if type(plain) is tuple:
        return tuple(map(from_format_2, plain))
    if not (isinstance(plain, dict) and KIND in plain):
        return plain
    plain = {key: from_format_2(value) for key, value in plain.items()}
    if plain[KIND] == "auto":
        zeros = np.zeros(len(plain["scale"]))
        new = {
            "begin": zeros.astype(np.int64),
            "unconfirmed": zeros,
            "lumpiness": zeros,
        }
        return (
            plain | new | dict.fromkeys(("value_range", "growing", "effects", "dating"))
        )
    if plain[KIND] == "columns":
        return plain | {"region": None}
    if plain[KIND] != "adjustments":
        return plain
    added = plain.get("lifts", np.zeros((*plain["logarithmic"].shape, 1)))
    steps = tuple(
        {
            KIND: "smooth season",
            "length": length,
            "waves": plain["waves"][:, k],
            "errors": np.zeros(plain["waves"][:, k].shape),
            "logarithmic": plain["logarithmic"][:, k],
            "added": added[:, k],
        }
        for k, length in enumerate(plain["cycles"])
    )
    return plain | {"steps": steps}
