"""Redraw each picture of the manual that follows an example, by running its page."""

import doctest
import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parent
EXAMPLE = re.compile(
    r"(?ms)^```pycon\n(.*?)^```\n(?:\n!\[[^\n]*\]\((images/\w+\.png)\))?"
)

warnings.simplefilter("ignore")
for page in sorted(DOCS.glob("*.md")):
    names: dict[str, object] = {}
    examples = EXAMPLE.findall(page.read_text("utf-8"))
    if not any(picture for _, picture in examples):
        continue
    for code, picture in examples:
        exec(
            "".join(own.source for own in doctest.DocTestParser().get_examples(code)),
            names,
        )
        if picture and plt.get_fignums():
            plt.savefig(DOCS / picture, dpi=90)
        plt.close("all")
