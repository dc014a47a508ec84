"""
Watching a stream
=================

Flag the readings that fall outside their interval, and say when a disk will be full.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skexpsmooth import AutoES

FULL, N_NEW = 90, 120  # percent; hours that come in one at a time

# A disk gains 0.4 points a day under a daily wave. One night a job writes far more.
rng = np.random.default_rng(0)
hours = np.arange(24 * 40)
used = 65 + hours / 60 + np.sin(hours * np.pi / 12) + rng.normal(0, 0.3, len(hours))
used[-50] += 4
disk = pd.Series(used, pd.date_range("2024-03-01", periods=len(hours), freq="h"))

model, limits = AutoES().fit(disk[:-N_NEW]), []
for time, value in disk[-N_NEW:].items():
    [(lower, upper)] = model.predict_interval(1, coverage=0.999)
    if not lower <= value <= upper:
        print(f"Alarm at {time}: {value:.1f} is outside {lower:.1f} to {upper:.1f}")
    limits.append((lower, upper))
    model.partial_fit(disk[time:time])

# A path has crossed from its first value above the threshold on.
paths = model.simulate(24 * 60, n_paths=500, random_state=0)
chance = np.logical_or.accumulate(paths > FULL).mean(axis=1)
for share in 0.1, 0.5:
    days = np.count_nonzero(chance < share) / 24
    print(f"Days until the chance of {FULL}% is {share:.0%}: {days:.1f}")

figure, ax = plt.subplots(figsize=(7, 3), layout="constrained")
ax.fill_between(disk.index[-N_NEW:], *np.transpose(limits), alpha=0.3)
ax.plot(disk[-N_NEW:], color="0.2", linewidth=1)
ax.set(ylabel="percent in use")
