"""Each heuristic of AutoES has a switch."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skexpsmooth
from skexpsmooth import AutoES
from skexpsmooth._base.rules import Rule, switched_off

ROOT = Path(__file__).parents[2]


def test_a_rule_is_off_only_within_its_block(airline):
    y = np.r_[np.zeros(20), airline[1]]
    with switched_off("LAUNCH"):
        assert not AutoES(12).fit(y).outliers_[:20].all()
    assert AutoES(12).fit(y).outliers_[:20].all()


def test_a_cached_plan_follows_the_switches(rng):
    y = pd.Series(rng.normal(100, 5, 90), pd.date_range("2024", periods=90))

    def tunes_for_a_horizon():
        return any("ahead" in name for name in AutoES().fit(y).candidates_["model"])

    assert tunes_for_a_horizon()
    with switched_off("HORIZON_MEMBERS"):
        assert not tunes_for_a_horizon()
    assert tunes_for_a_horizon()


def test_an_unknown_rule_is_refused():
    with pytest.raises(ValueError, match=r"LUNCH.*LAUNCH"), switched_off("LUNCH"):
        pass


def test_every_rule_is_asked_for_and_has_its_row_in_the_manual():
    files = Path(skexpsmooth.__file__).parent.rglob("*.py")
    code = "".join(path.read_text("utf-8") for path in files)
    assert set(re.findall(r"\bRule\.([A-Z][A-Z_]+)", code)) == set(Rule.__members__)
    page = (ROOT / "docs" / "accuracy.md").read_text("utf-8")
    assert sorted(re.findall(r"(?m)^\| `([A-Z_]+)` ", page)) == sorted(Rule.__members__)
