"""Sphinx's settings. Build the site with: sphinx-build -W docs docs/_build"""

import re
from pathlib import Path

from sphinx.application import Sphinx

import skexpsmooth

project = "skexpsmooth"
release = skexpsmooth.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "examples", "sg_execution_times.rst"]
templates_path = ["_templates"]
default_role = "literal"
myst_heading_anchors = 3

toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"^(?!.*dask_parquet)",  # that one starts a cluster
    "download_all_examples": False,
    "default_thumb_file": str(Path(__file__).parent / "images" / "forecast.png"),
    "write_computation_times": False,
    "within_subsection_order": "FileNameSortKey",
}

html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_show_copyright = False
html_show_sourcelink = False
html_sidebars = {"index": []}


def link_to_the_gallery(app: Sphinx, name: str, source: list[str]) -> None:
    """The pages link to the examples' files, so that they also work in a repository."""
    source[0] = re.sub(r"\]\(examples/(\w+)\.py\)", r"](gallery/\1.rst)", source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", link_to_the_gallery)
