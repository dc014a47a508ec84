"""What is believed of each member before any value, by the step of the data.

``benchmarks/priors.py`` fits these tables, and rewrites them.
"""

STEPS = "no season", "quarters", "months", "weeks", "days", "finer"

# Factors on the two kinds of evidence.
TRUST = {
    "likelihood": (0.96, 0.47, 0.47, 0.49, 0.65, 1.27),
    "errors": (0.93, 0.76, 0.76, 1.08, 1.13, 0.21),
}
# Logarithms of odds. A member has the sum over its traits.
PRIORS = {
    "constant level": (-0.1, 2.2, 2.2, 1.6, 1.1, 1.7),
    "slow level": (0.7, 3.1, 3.1, 1.4, 1.8, 0.5),
    "fast level": (-0.8, -1.7, -1.7, 0.9, -0.5, 2.6),
    "level with drift": (0.6, 2.1, 2.1, -0.9, -0.6, -1.3),
    "random walk with drift": (-0.6, -5.8, -5.8, -1.2, -0.6, -1.1),
    "broken line": (1.5, 0.5, 0.5, -1.3, 0.9, 0.8),
    "slow slope": (0.3, 2.6, 2.6, 0.2, 1.0, -0.5),
    "passing slope": (-0.2, 1.7, 1.7, 1.8, 2.2, 2.0),
    "fast slope": (0.8, 1.2, 1.2, -1.0, -2.3, -0.4),
    "steady decay": (-1.8, -2.8, -2.8, -1.2, -1.1, -1.8),
    "changing decay": (-0.4, -2.2, -2.2, -2.7, -1.8, -2.4),
    "return to the mean": (-1.2, -1.8, -1.8, 3.0, 1.1, 0.2),
    "slow return to a level": (1.1, -0.2, -0.2, -0.6, -1.1, -1.0),
    "fixed season": (0.0, 0.1, 0.1, 0.2, 1.0, -0.9),
    "slow season": (0.0, 0.1, 0.1, -0.2, -0.5, -1.5),
    "fast season": (0.0, -1.2, -1.2, -0.4, -0.7, -0.2),
    "first season": (0.0, -1.2, -1.2, -0.5, -0.1, -2.1),
    "later seasons": (0.0, 0.0, 0.0, 0.0, -0.1, -7.3),
    "relative errors": (-0.4, 0.3, 0.3, -2.4, -1.0, 1.3),
}
