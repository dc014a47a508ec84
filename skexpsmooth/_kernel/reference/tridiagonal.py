"""Twin of src/tridiagonal.c."""

from scipy import linalg

from ..._base.arrays import Floats


def tridiagonal(diagonal: Floats, multipliers: Floats, table: Floats) -> Floats:
    """Solve for each column of the table, given the factors of LAPACK's dpttrf."""
    return linalg.lapack.dpttrs(diagonal, multipliers, table)[0]


def products(table: Floats, solved: Floats) -> Floats:
    """Of a table's columns with their solutions."""
    return table.T @ solved
