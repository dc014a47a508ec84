"""Each topic imports only from those below it, and each library is known in few."""

import ast
from configparser import ConfigParser
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "skexpsmooth"
TOPICS = [
    "_base",
    "_kernel",
    "_series",
    "_time",
    "_frames",
    "_seasons",
    "_tuning",
    "_effects",
    "_screening",
    "_distributions",
    "_models",
    "_engine",
    "_hierarchy",
    "_saving",
    "_estimators",
    "_panels",
    "_evaluation",
    "plotting",
    "datasets",
]
KNOWN_IN = {
    "sklearn": {"_engine", "_estimators", "_panels", "_evaluation"},
    "joblib": {"_engine"},
    "narwhals": {"_frames"},
    "pandas": {"_time", "_frames"},
    "matplotlib": {"plotting"},
}


def imports_of(topic):
    for path in (PACKAGE / topic).rglob("*.py"):
        package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield resolve_name("." * node.level + (node.module or ""), package)


def test_every_folder_is_a_topic():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(TOPICS)


@pytest.mark.parametrize("topic", TOPICS)
def test_imports(topic):
    imported = [name.split(".") for name in imports_of(topic)]
    libraries = {name[0] for name in imported}
    ours = [name[1:] for name in imported if name[0] == "skexpsmooth"]
    assert libraries & {"numpy", "skexpsmooth"}
    assert {name[0] for name in ours} <= set(TOPICS[: TOPICS.index(topic) + 1])
    assert topic == "_kernel" or not any("reference" in name for name in ours)
    assert all(topic in KNOWN_IN[name] for name in libraries & set(KNOWN_IN))


def test_the_top_level_has_its_parts():
    parts = {
        "setup.cfg",
        "pyproject.toml",
        "skexpsmooth",
        "tests",
        "benchmarks",
        "docs",
    }
    assert parts - {path.name for path in PACKAGE.parent.iterdir()} == set()


def test_setup_cfg_lists_all_package_data():
    config = ConfigParser()
    config.read(PACKAGE.parent / "setup.cfg")
    listed = {
        path
        for package, pattern in config["options.package_data"].items()
        for path in PACKAGE.parent.joinpath(*package.split(".")).glob(pattern)
    }
    assert listed == {*PACKAGE.rglob("*.csv"), PACKAGE / "py.typed"}


def test_the_folders_of_the_tests_are_those_of_the_package():
    folders = {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}
    assert folders == {topic.lstrip("_") for topic in TOPICS}
