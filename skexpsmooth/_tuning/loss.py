"""The losses that users can name, and their units."""

import numpy as np

from .._base.arrays import Floats
from .._kernel.layout import ABSOLUTE, PERCENT, SQUARED
from .._series.batch import Batch

LOSSES = {
    "mse": SQUARED,
    "sse": SQUARED,
    "rmse": SQUARED,
    "mae": ABSOLUTE,
    "mad": ABSOLUTE,
    "mape": PERCENT,
}


def check_loss(loss: str, batch: Batch) -> None:
    if loss == "mape":
        batch.refuse_values(
            batch.values == 0,
            lambda _: (
                "loss='mape' divides by y, which is zero at {place}. Use loss='mae' "
                "or loss='mse'."
            ),
        )


def to_loss_units(means: Floats, loss: str, scale: float, n_errors: int) -> None:
    """Turn the kernel's mean losses on ``y / scale`` into the user's, in place."""
    with np.errstate(over="ignore"):
        if loss == "rmse":
            np.sqrt(means, out=means)
        means *= 100 if loss == "mape" else scale
        if loss in ("mse", "sse"):
            means *= scale * (n_errors if loss == "sse" else 1)


def measure(loss: str, errors: Floats, values: Floats) -> float:
    """The loss over the errors that exist; 0 if none does."""
    present = ~np.isnan(errors)
    errors, kind = errors[present], LOSSES[loss]
    scale = abs(errors).max(initial=0)
    if not scale:
        return 0.0
    sizes = abs(errors / (values[present] if kind == PERCENT else scale))
    mean = (sizes**2 if kind == SQUARED else sizes).mean(keepdims=True)
    to_loss_units(mean, loss, scale, len(errors))
    return float(mean[0])
