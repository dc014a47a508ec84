"""Users' ids and names are drawn as they are written."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from skexpsmooth import HierarchicalForecaster, PanelForecaster, SimpleES
from skexpsmooth.plotting import (
    EffectsDisplay,
    ExplanationDisplay,
    ForecastDisplay,
    HierarchyDisplay,
)


def drawn_texts(display):
    """Mathtext is written glyph by glyph, so only plain text is found whole."""
    file = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        display.figure_.savefig(file, format="svg")
    plt.close("all")
    return file.getvalue()


@pytest.mark.parametrize("name", ["US$ 10% off, A$", "$x$", "_hidden", r"a\$b$c$"])
def test_ids_and_names(name, rng):
    offer = 1.0 * (np.arange(30) % 4 == 0)
    y = 50 + 10 * offer + rng.normal(size=30)
    X = pd.DataFrame({"ds": np.arange(30), name: offer})
    model = SimpleES(time_col="ds", regressors=[name]).fit(X[:24], y[:24])
    frame = pd.DataFrame({"unique_id": name, "ds": np.arange(30), "y": y})
    panel = PanelForecaster(SimpleES()).fit(frame)
    tree = HierarchicalForecaster(SimpleES(), levels=[["group", "unique_id"]])
    tree.fit(frame.assign(group=name))
    for display in (
        lambda: EffectsDisplay.from_estimator(model),
        lambda: ExplanationDisplay.from_estimator(model, X[24:]),
        lambda: ForecastDisplay.from_estimator(panel),
        lambda: HierarchyDisplay.from_estimator(tree, 3),
    ):
        assert f">{name}</text>" in drawn_texts(display())
    below = HierarchyDisplay.from_estimator(tree, 3, total=(name, None))
    assert drawn_texts(below).count(f">{name}</text>") == 2
