"""Each layer imports only downward, and each library is known in one place."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "skexpsmooth"
LAYERS = [
    "_recursion",
    "_series",
    "_tuning",
    "_models",
    "_data",
    "_estimators",
    "_evaluation",
    "plotting",
]
KNOWN_IN = {
    "sklearn": {"_estimators", "_evaluation"},
    "joblib": {"_estimators"},
    "narwhals": {"_data"},
    "pandas": {"_data"},
    "matplotlib": {"plotting"},
}


def imports_of(layer):
    for path in (PACKAGE / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                yield node.module.split(".")[0]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports(layer):
    imported = set(imports_of(layer))
    assert "numpy" in imported
    assert not imported & {"skexpsmooth", *LAYERS[LAYERS.index(layer) + 1 :]}
    assert all(layer in KNOWN_IN[name] for name in imported & set(KNOWN_IN))
