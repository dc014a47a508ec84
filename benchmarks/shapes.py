"""AutoES on plain shapes, beside the best of four simple methods that are told the season.

A shape is lost at a horizon if our error is over 1.5 times that method's.
"""

from common import print_table, quick_mode  # isort: skip

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from plain_shapes import SHAPES, error_ratios

from skexpsmooth import AutoES

LOST = 1.5

if __name__ == "__main__":
    chosen = list(enumerate(SHAPES))[:: 5 if quick_mode(__doc__) else 1]
    ratios = Parallel(-1)(
        delayed(error_ratios)(shape, AutoES(), np.random.default_rng(seed))
        for seed, shape in chosen
    )
    table = pd.DataFrame([shape for _, shape in chosen]).assign(ratio=ratios, all="all")
    table = table.explode("ratio").astype({"ratio": float})
    print_table(
        "Our error over that of the best simple method",
        ["Shapes", "Lost", "Typical", "Worst"],
        (
            [
                name,
                f"{(ratio > LOST).mean():.1%}",
                f"{np.exp(np.log(ratio).mean()):.2f}",
                f"{ratio.max():.1f}",
            ]
            for key in ("step", "level", "all")
            for name, ratio in table.groupby(key, sort=False)["ratio"]
        ),
    )
