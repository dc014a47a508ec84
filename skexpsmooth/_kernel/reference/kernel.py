"""The twins, behind the interface of the compiled kernel."""

from .cycles import unexplained
from .filter import evidence, run_filter
from .losses import losses, slopes
from .run import advance, forecast, run
from .scales import lay_out
from .search import search
from .series import indices, lines, summary
from .tridiagonal import products, tridiagonal


class NumpyKernel:
    """The kernel that needs no compiler."""

    run = staticmethod(run)
    advance = staticmethod(advance)
    forecast = staticmethod(forecast)
    losses = staticmethod(losses)
    slopes = staticmethod(slopes)
    search = staticmethod(search)
    summary = staticmethod(summary)
    indices = staticmethod(indices)
    lines = staticmethod(lines)
    lay_out = staticmethod(lay_out)
    unexplained = staticmethod(unexplained)
    evidence = staticmethod(evidence)
    filter = staticmethod(run_filter)
    tridiagonal = staticmethod(tridiagonal)
    products = staticmethod(products)
