"""Three classic public series."""

from importlib import resources as _resources

import numpy as np

__all__ = ["load_airline", "load_nile", "load_uk_gas"]


def _load(name: str) -> tuple[np.ndarray, np.ndarray]:
    lines = (_resources.files(__name__) / f"{name}.csv").read_text("ascii").split()
    dates, values = zip(*(line.split(",") for line in lines[1:]), strict=True)
    return np.array(dates, dtype="datetime64[D]")[:, None], np.array(
        values, dtype=float
    )


def load_airline() -> tuple[np.ndarray, np.ndarray]:
    """Load monthly international airline passengers, 1949 to 1960.

    Source: Box and Jenkins, *Time Series Analysis*, series G.

    Returns
    -------
    X : ndarray of datetime64 of shape (144, 1)
        The first day of each month.
    y : ndarray of shape (144,)
        Passengers, in thousands.

    Examples
    --------
    >>> from skexpsmooth.datasets import load_airline
    >>> X, y = load_airline()
    >>> print(X[0, 0], y[0])
    1949-01-01 112.0
    """
    return _load("airline")


def load_nile() -> tuple[np.ndarray, np.ndarray]:
    """Load the yearly flow of the Nile at Aswan, 1871 to 1970.

    Source: Cobb (1978); Durbin and Koopman (2001).

    Returns
    -------
    X : ndarray of datetime64 of shape (100, 1)
        The first day of each year.
    y : ndarray of shape (100,)
        The flow, in 10^8 cubic metres.

    Examples
    --------
    >>> from skexpsmooth.datasets import load_nile
    >>> X, y = load_nile()
    >>> print(X[0, 0], y[0])
    1871-01-01 1120.0
    """
    return _load("nile")


def load_uk_gas() -> tuple[np.ndarray, np.ndarray]:
    """Load quarterly UK gas consumption, 1960 to 1986.

    Source: Durbin and Koopman (2001).

    Returns
    -------
    X : ndarray of datetime64 of shape (108, 1)
        The first day of each quarter.
    y : ndarray of shape (108,)
        Consumption, in millions of therms.

    Examples
    --------
    >>> from skexpsmooth.datasets import load_uk_gas
    >>> X, y = load_uk_gas()
    >>> print(X[0, 0], y[0])
    1960-01-01 160.1
    """
    return _load("uk_gas")
