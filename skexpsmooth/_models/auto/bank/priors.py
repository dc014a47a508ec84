"""What is believed of each member before any value, by the step of the data.

These are logarithms of odds. ``benchmarks/priors.py`` fits them, and rewrites this table.
"""

STEPS = "no season", "quarters and months", "weeks", "days", "finer"

PRIORS = {
    "constant level": (2.9, 2.9, 2.9, 1.3, 1.3),
    "slow level": (2.1, 2.1, 2.1, -0.4, -0.4),
    "fast level": (-2.9, -2.9, -2.9, 2.8, 2.8),
    "level with drift": (1.7, 1.7, 1.7, -1.2, -1.2),
    "random walk with drift": (-2.1, -2.1, -2.1, -2.9, -2.9),
    "broken line": (-0.2, -0.2, -0.2, 0.6, 0.6),
    "slow slope": (2.3, 2.3, 2.3, 0.1, 0.1),
    "passing slope": (0.3, 0.3, 0.3, -0.3, -0.3),
    "fast slope": (-0.5, -0.5, -0.5, -1.7, -1.7),
    "steady decay": (-2.0, -2.0, -2.0, -2.0, -2.0),
    "changing decay": (-2.0, -2.0, -2.0, -2.0, -2.0),
    "return to the mean": (-2.1, -2.1, -2.1, 1.4, 1.4),
    "slow return to a level": (-1.6, -1.6, -1.6, 0.3, 0.3),
    "fixed season": (0.0, 0.0, 0.0, 0.0, 0.0),
    "slow season": (-0.5, -0.5, -0.5, -0.5, -0.5),
    "fast season": (0.6, 0.6, 0.6, 0.6, 0.6),
    "first season": (-0.6, -0.6, -0.6, 3.0, 3.0),
    "later seasons": (0.0, 0.0, 0.0, -4.5, -4.5),
    "relative errors": (0.0, 0.0, 0.0, 0.0, 0.0),
}
