"""Models saved by any release keep opening."""

import io
import json
import pickle
import re

import joblib
import pytest
from numpy.testing import assert_allclose
from saved_models.models import CASES, HERE, Y, behaviour
from sklearn.base import BaseEstimator, clone

import skexpsmooth
from skexpsmooth._saving.pickling import FORMAT
from skexpsmooth._saving.schema import KINDS

FILES = sorted(HERE.glob("format_*/*.pickle"))


@pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_a_saved_model_behaves_as_it_did(path):
    model = pickle.loads(path.read_bytes())
    assert repr(clone(model)) == repr(CASES[path.stem][0])
    expected = json.loads(path.with_suffix(".json").read_text())
    assert_allclose(behaviour(path.stem, model), expected, rtol=1e-9)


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
    model, X = CASES[name]
    model, modules = clone(model).fit(X[:28], Y[:28]), set()

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Watcher(io.BytesIO(pickle.dumps(model))).load()
    others = {module.split(".")[0] for module in modules - {"skexpsmooth"}}
    assert others <= {"numpy", "datetime", "builtins"}
    joblib.dump(model, tmp_path / "model")
    mapped = joblib.load(tmp_path / "model", mmap_mode="r")
    assert behaviour(name, mapped) == behaviour(name, model)


def test_a_newer_format_is_refused():
    model = skexpsmooth.SimpleES()
    with pytest.raises(ValueError, match="Upgrade skexpsmooth"):
        model.__setstate__(model.__getstate__() | {"format": FORMAT + 1})


def test_the_records_are_those_of_the_manual():
    page = (HERE.parents[1] / "docs" / "saved-models.md").read_text("utf-8")
    documented = {}
    for text, table in re.findall(r"(?s)(.*?)(\| Kind \|.*?)\n\n", page):
        shared = re.findall(r"`(\w+)`", text.partition("Every ")[2])
        for kind, keys in re.findall(r"(?m)^\| ([a-z ]+) \| (`.*?) \|", table):
            documented[kind] = {*shared, *re.findall(r"\w+", keys)}
    assert documented == {kind: set(record.fields()) for kind, record in KINDS.items()}
