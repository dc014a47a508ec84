"""What is believed of each member before any value, by the step of the data.

``benchmarks/priors.py`` fits these tables, and rewrites them.
"""

STEPS = "no season", "quarters", "months", "weeks", "days", "finer"

# Factors on the terms of `weighing.support`.
TRUST = {
    "likelihood": (0.51, 0.94, 0.48, 0.2, 0.63, 1.6),
    "errors": (0.62, 0.9, 0.34, 0.92, 0.89, 0.15),
    "few cycles": (1.0, 1.01, 2.78, 0.98, 1.01, 3.9),
    "short slope": (0.83, 0.9, 2.47, 1.19, 0.98, 1.03),
}
# Logarithms of odds. A member has the sum over its traits.
PRIORS = {
    "constant level": (0.2, 0.6, 1.3, 2.4, 0.9, 2.3),
    "slow level": (0.1, -0.5, 1.2, -0.2, 1.0, -0.7),
    "fast level": (-0.8, -0.7, -2.0, 0.0, -0.1, -0.5),
    "level with drift": (-0.1, 1.3, 2.1, -1.2, -0.8, -1.5),
    "random walk with drift": (1.0, 1.3, -0.5, -1.3, -0.2, -1.3),
    "random walk with momentum": (-1.8, -1.0, -2.3, 1.2, 1.2, 2.5),
    "broken line": (0.3, 0.1, -0.1, -0.9, 0.7, 1.6),
    "slow slope": (0.5, 0.9, 3.0, 1.1, 0.8, 0.1),
    "damped slope": (-0.1, 0.1, 1.7, 1.7, 1.8, 0.8),
    "passing slope": (-0.5, 1.1, -0.9, 1.1, 0.8, 0.1),
    "fast slope": (1.4, 0.0, 2.1, -0.5, -0.6, 0.9),
    "steady decay": (-0.6, 0.1, -1.3, -0.9, -0.7, -0.4),
    "changing decay": (0.6, -0.7, -0.7, -2.1, -0.9, 0.1),
    "curve": (-0.8, -1.6, 0.0, -2.0, -4.4, -5.0),
    "return to the mean": (-0.8, -0.6, -1.9, 2.1, 1.4, 1.0),
    "slow return to a level": (1.4, -0.5, -1.9, -0.6, -1.0, -0.2),
    "fixed season": (0.0, 1.0, 0.8, 1.0, 0.7, -0.8),
    "slow season": (0.0, -0.5, -1.8, -0.6, -0.7, 1.5),
    "fast season": (0.0, 0.0, 0.7, 0.0, -0.1, -1.6),
    "first season": (0.0, 0.6, -0.3, 0.4, -0.1, -0.9),
    "later seasons": (0.0, 0.0, 0.0, 0.0, 0.0, -1.3),
    "relative errors": (0.4, 2.5, -0.8, -1.5, -1.1, 1.8),
}
