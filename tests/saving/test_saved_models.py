"""Models saved by any release keep opening."""

import io
import pickle
import re

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from saved_models.models import (
    CASES,
    HERE,
    answers,
    fitted,
    frozen_answers,
    holds_auto,
    questions,
    updates,
)
from sklearn.base import BaseEstimator, clone

import skexpsmooth
from skexpsmooth._models.auto import recipe
from skexpsmooth._saving import pickling, schema
from skexpsmooth._saving.pickling import FORMAT
from skexpsmooth._saving.schema import KINDS

FILES = sorted(HERE.glob("format_*/*.pickle"))


@pytest.mark.parametrize(
    ("path", "ask"),
    [
        pytest.param(path, ask, id=f"{path.parent.name}/{path.stem}/{ask.__name__}")
        for path in FILES
        for ask in questions(path.stem)
        if not (ask is updates and holds_auto(path.stem))
    ],
)
def test_a_saved_model_answers_as_it_did(path, ask):
    model = pickle.loads(path.read_bytes())
    assert repr(clone(model)) == repr(CASES[path.stem][0])
    expected = frozen_answers(path)[ask.__name__]
    assert_allclose(np.ravel(ask(path.stem, model)), expected, rtol=1e-9)


OLD_AUTO = [
    p for p in FILES if p.stem.startswith("AutoES") and p.parent.name < "format_4"
]


@pytest.mark.parametrize(
    "path", OLD_AUTO, ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_an_old_auto_is_refitted_at_its_first_update(path):
    model = pickle.loads(path.read_bytes())
    X = CASES[path.stem][1]
    assert_allclose(model.explain(X[28:])["forecast"], model.predict(X[28:]))
    assert_allclose(updates(path.stem, model), updates(path.stem, fitted(path.stem)))


def test_a_refit_that_fails_leaves_an_old_auto_as_it_was(monkeypatch):
    model = pickle.loads((HERE / "format_3" / "AutoES.pickle").read_bytes())
    before = model.predict_interval(4)

    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(recipe, "fit_blend", fail)
    with pytest.raises(MemoryError):
        updates("AutoES", model)
    assert_allclose(model.predict_interval(4), before, rtol=0)


def test_every_kind_of_record_is_in_a_frozen_file(monkeypatch):
    found, from_plain = set(), schema.from_plain

    def watched(plain):
        if isinstance(plain, dict):
            found.add(plain.get(schema.KIND))
        return from_plain(plain)

    monkeypatch.setattr(schema, "from_plain", watched)
    monkeypatch.setattr(pickling, "from_plain", watched)
    for path in FILES:
        pickle.loads(path.read_bytes())
    assert set(KINDS) - found == set()


def test_a_pool_from_a_summary_is_in_a_frozen_file():
    path = HERE / "format_3" / "PanelForecaster-summary.pickle"
    pools = pickle.loads(path.read_bytes())._fitted.pools
    assert pools.given
    assert pools.priors


def test_every_estimator_is_saved_in_the_current_format():
    public = (getattr(skexpsmooth, name) for name in skexpsmooth.__all__)
    classes = [
        c for c in public if isinstance(c, type) and issubclass(c, BaseEstimator)
    ]
    saved = {
        path.stem.split("-")[0]
        for path in FILES
        if path.parent.name == f"format_{FORMAT}"
    }
    assert saved == {c.__name__ for c in classes}


@pytest.mark.parametrize("name", CASES)
def test_a_new_pickle_names_nothing_private(name, tmp_path):
    model, modules = fitted(name), set()

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Watcher(io.BytesIO(pickle.dumps(model))).load()
    others = {module.split(".")[0] for module in modules - {"skexpsmooth"}}
    assert others <= {"numpy", "datetime", "builtins", "saved_models"}
    joblib.dump(model, tmp_path / "model")
    mapped = joblib.load(tmp_path / "model", mmap_mode="r")
    assert answers(name, mapped) == answers(name, model)


def test_a_newer_format_is_refused():
    model = skexpsmooth.SimpleES()
    with pytest.raises(ValueError, match="Upgrade skexpsmooth"):
        model.__setstate__(model.__getstate__() | {"format": FORMAT + 1})


def test_the_records_are_those_of_the_manual():
    page = (HERE.parents[1] / "docs" / "saved-models.md").read_text("utf-8")
    documented = {}
    for text, table in re.findall(r"(?s)(.*?)(\| Kind \|.*?)\n\n", page):
        shared = re.findall(r"`(\w+)`", text.partition("Every ")[2])
        for kind, keys in re.findall(r"(?m)^\| ([a-z ,\d]+) \| (`.*?) \|", table):
            documented[kind] = {*shared, *re.findall(r"\w+", keys)}
    assert documented == {kind: set(record.fields()) for kind, record in KINDS.items()}
