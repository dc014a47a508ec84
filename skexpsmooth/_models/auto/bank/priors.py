"""What is believed of each member before any value, by the step of the data.

``benchmarks/priors.py`` fits these tables, and rewrites them.
"""

STEPS = "no season", "quarters", "months", "weeks", "days", "finer"

# Factors on the terms of `weighing.support`.
TRUST = {
    "likelihood": (0.51, 1.01, 0.67, 0.19, 0.55, 1.14),
    "errors": (0.68, 1.06, 0.43, 1.33, 1.38, 0.18),
    "few cycles": (1.0, 0.99, 1.72, 1.01, 1.01, 6.69),
    "short slope": (0.84, 0.87, 3.29, 1.3, 0.97, 0.95),
}
# Logarithms of odds. A member has the sum over its traits.
PRIORS = {
    "constant level": (0.3, 0.6, 0.8, 3.0, 1.5, 2.6),
    "slow level": (0.1, -0.7, 0.6, -0.4, 1.0, -0.7),
    "fast level": (-0.8, -0.6, -1.7, -0.6, -0.2, 0.7),
    "level with drift": (0.0, 1.2, 2.6, -1.1, -0.9, -1.3),
    "random walk with drift": (1.1, 1.2, -0.1, -0.4, -0.3, -1.9),
    "random walk with momentum": (-1.8, -0.9, -2.4, -1.0, -0.9, 2.4),
    "broken line": (0.1, 0.4, 0.2, -0.8, 1.0, 1.5),
    "slow slope": (0.5, 0.8, 3.2, 1.4, 0.8, 0.3),
    "damped slope": (-0.1, 0.3, 2.3, 1.8, 2.2, 0.8),
    "passing slope": (-0.6, 1.6, -0.8, 2.7, 2.3, 0.4),
    "fast slope": (1.5, 0.5, 2.4, -0.3, -0.6, 0.9),
    "steady decay": (-0.7, -0.3, -1.6, -1.0, -0.7, -0.3),
    "changing decay": (0.4, -0.6, -1.0, -1.8, -0.8, 0.3),
    "curve": (-0.9, -2.1, 0.3, -3.0, -4.8, -7.0),
    "return to the mean": (-0.7, -0.6, -2.3, 2.1, 1.1, 1.3),
    "slow return to a level": (1.5, -0.7, -2.4, -0.7, -0.9, 0.2),
    "fixed season": (0.0, 1.5, 0.6, 0.5, 0.8, -0.6),
    "slow season": (0.0, -0.5, -2.7, -0.2, -0.5, 1.0),
    "fast season": (0.0, -0.3, 1.2, 0.5, -0.6, 0.4),
    "first season": (0.0, 0.7, -0.8, 0.7, -0.3, 0.7),
    "later seasons": (0.0, 0.0, 0.0, 0.0, 0.0, 1.3),
    "relative errors": (0.6, 2.8, 0.2, -1.0, -1.0, 3.8),
}
