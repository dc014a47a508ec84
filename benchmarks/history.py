"""AutoES's error against the length of a monthly history, beside last year again.

FOLDER holds aus_retail.csv.gz and hospital.csv.gz. Origins fall in all parts of the year.
"""

from common import print_table  # isort: skip

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scores import Scorer, ours
from tasks import COLLECTIONS, Task

LENGTHS = range(6, 61)
NAMES = {"retail": (12, 5), "hospital": (3, 5)}  # origins, and the months between them


def errors(folder: Path, name: str, length: int) -> np.ndarray:
    """MASE of AutoES, and of the baseline."""
    origins, spacing = NAMES[name]
    about = replace(COLLECTIONS[name], history=length, origins=origins, spacing=spacing)
    table = Scorer(Task(partial(about.windows, folder, 2)))(ours)
    return table[["mase", "baseline"]].mean().to_numpy()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plot", type=Path, default="history.png")
    options = parser.parse_args()
    figure, axes = plt.subplots(1, len(NAMES), figsize=(9, 3.2), layout="constrained")
    columns = []
    for ax, name in zip(axes, NAMES, strict=True):
        auto, baseline = np.array([errors(options.folder, name, n) for n in LENGTHS]).T
        columns.append([f"{error:.3f}" for error in auto])
        ax.plot(LENGTHS, auto, ".-", label="AutoES()")
        ax.hlines(baseline[-1], 12, LENGTHS[-1], "gray", "--", label="last year again")
        ax.set(title=name, xlabel="months of history", ylabel="MASE", ylim=(0, None))
    axes[0].legend()
    figure.savefig(options.plot, dpi=90)
    print_table("MASE", ["months", *NAMES], zip(LENGTHS, *columns, strict=True))
