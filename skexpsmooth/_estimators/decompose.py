"""The classical decomposition of one series."""

from typing import Any

import numpy as np

from .._engine.fitting import read_first
from .._frames.answers import in_real_time
from .._frames.placing import place_rows
from .._frames.reading import Frame
from .._frames.schema import Roles
from .._frames.target import Target
from .._kernel.decomposition import centred_average, mean_swings
from .._kernel.holes import fill_holes
from .._kernel.layout import MULTIPLICATIVE
from .._series.batch import Observed
from .._series.checks import check_count, check_series
from .._series.faults import naming_places
from .._tuning.form import Form
from .options import Component, integer, kind


def decompose(
    y: Any, season_length: int, seasonal: Component = "additive"
) -> dict[str, Any]:
    """Split a series into trend, season and remainder, the classical way.

    The trend is a centred moving average of one cycle. Each season's index is its mean
    distance from that trend. Missing values are bridged by a line with seasonal means.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series, of two cycles or more. A date index places its values.
    season_length : int
        The periods in a cycle.
    seasonal : {"additive", "multiplicative"}, default="additive"
        Whether the parts add up to y, or multiply to it. Also "add" and "mul".

    Returns
    -------
    parts : dict of ndarray of shape (n_periods,)
        ``time``, ``y``, ``trend``, ``seasonal`` and ``residual``. Trend and residual are
        NaN for half a cycle at each end.

    Examples
    --------
    >>> from skexpsmooth import decompose
    >>> parts = decompose([2, 0, 4, 2, 6, 4], 2)
    >>> parts["trend"], parts["seasonal"]
    (array([nan, 1.5, 2.5, 3.5, 4.5, nan]), array([ 1.5, -1.5,  1.5, -1.5,  1.5, -1.5]))
    """
    period = integer("season_length", season_length, 2)
    form = Form(season=kind("seasonal", seasonal))
    index, rows, _ = read_first(Frame(None, Target.of(y)), Roles())
    placed = place_rows(index, rows, np.zeros(0, dtype=bool), (period,))
    index = placed.index
    first = placed.series
    batch = placed.batch(placed.series)
    period = index.axis().calendar.seasons().in_periods((period,)).period
    with naming_places(index.axis().place):
        observed = Observed(batch)
        check_series(observed)
        form.check_values(batch)
        purpose = f"(two cycles of {period}) to decompose"
        check_count(
            observed.reach - observed.lead, 2 * period, purpose, "Give more data."
        )

    values = batch.values
    n = len(batch.values)
    row = np.r_[values, np.full(-n % period, np.nan)][None]
    multiplicative = form.season == MULTIPLICATIVE
    filled = fill_holes(row, batch.lengths, period, multiplicative)[0, :n]
    trend = centred_average(filled, period)
    season = np.resize(mean_swings(filled, period, multiplicative), n)
    sheet = {"y": values, "trend": trend, "seasonal": season}
    _, times, parts = in_real_time(index, first, sheet, first)
    take_out = np.divide if multiplicative else np.subtract
    residual = take_out(take_out(parts["y"], parts["trend"]), parts["seasonal"])
    return {"time": times.to_user(), **parts, "residual": residual}
