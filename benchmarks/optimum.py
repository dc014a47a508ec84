"""How often scipy ends within 0.1% of the 0.02 grid or below it, on M3."""

from common import Series, load_m3, print_table, quick_mode  # isort: skip

import warnings

import numpy as np
from sklearn.base import clone

from skexpsmooth import BrownES, HoltES, HoltWinters, SimpleES

MODELS = {
    "SimpleES": SimpleES(),
    "BrownES": BrownES(),
    "HoltES": HoltES(),
    "HoltES, damped": HoltES(damped=True),
    "HoltWinters, additive": HoltWinters(),
    "HoltWinters, multiplicative": HoltWinters(seasonal="multiplicative"),
}
LOSSES = ["mse", "mae", "mape"]


def ratio(model: SimpleES, series: Series) -> float:
    if isinstance(model, HoltWinters):
        model.set_params(season_length=series.period)
    solved = model.set_params(optimizer="scipy", grid=None).fit(series.train).loss_
    return (
        solved / model.set_params(optimizer="grid", grid=0.02).fit(series.train).loss_
    )


def row(name: str, init: str, m3: list[Series]) -> list[str]:
    if isinstance(MODELS[name], HoltWinters):
        m3 = [series for series in m3 if series.period > 1]
    cells = [name, init, str(len(m3))]
    for loss in LOSSES:
        model = clone(MODELS[name]).set_params(loss=loss, init=init)
        ratios = np.array([ratio(model, series) for series in m3])
        cells.append(f"{np.mean(ratios <= 1.001):.2%}")
    return cells


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    m3 = load_m3(every=10 if quick_mode(__doc__) else 1)
    print_table(
        "Fits where scipy's loss is at most 1.001 times the grid's",
        ["model", "start", "series", *(loss.upper() for loss in LOSSES)],
        (row(name, init, m3) for name in MODELS for init in ("heuristic", "textbook")),
    )
