"""Every example in the README, the docs and the docstrings runs as shown."""

import doctest
import inspect
import io
import os
import re
import runpy
import subprocess
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import skexpsmooth
from skexpsmooth import AutoES, PanelForecaster, datasets, metrics, plotting

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {
    name: getattr(module, name)
    for module in (skexpsmooth, datasets, metrics, plotting)
    for name in module.__all__
}


def run_examples(text, name, names):
    test = doctest.DocTestParser().get_doctest(text, names, name, name, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    result = doctest.DocTestRunner(optionflags=flags).run(test, clear_globs=False)
    plt.close("all")
    assert result.attempted
    assert not result.failed
    return test.globs


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring(name):
    run_examples(inspect.getdoc(PUBLIC[name]), name, {})
    for page in ("api.md", "reference.rst"):
        assert name in (ROOT / "docs" / page).read_text("utf-8")


@pytest.mark.filterwarnings("ignore:.*Any type hint is inferred")  # as MLflow loads
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    if page.name == "serving.md" and not os.environ.get("SKEXPSMOOTH_TEST_SERVING"):
        pytest.skip("it needs the extra serving; .ci/run sets SKEXPSMOOTH_TEST_SERVING")
    text, names = page.read_text("utf-8"), {"__name__": "__main__"}
    blocks = re.findall(r"(?ms)^```(pycon|python)\n(.*?)^```", text)
    for number, (language, code) in enumerate(blocks):
        if language == "pycon":
            names = run_examples(code, f"{page.name}, block {number}", names)
        else:
            exec(code, names)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
            ]


def run_script(name, folder):
    """Its output. A script that starts workers needs a process of its own."""
    script = ROOT / "docs" / "examples" / name
    if "dask" in name:
        return subprocess.check_output([sys.executable, script], cwd=folder, text=True)
    with chdir(folder), redirect_stdout(io.StringIO()) as output:
        runpy.run_path(str(script), run_name="__main__")
    plt.close("all")
    return output.getvalue()


def test_airline_example(tmp_path):
    output = run_script("airline.py", tmp_path)
    assert float(re.search(r"Held-out MAE \(1960\): ([\d.]+)", output)[1]) < 25
    assert len(re.findall(r"1961-\d\d +\d+ +\d+ to \d+", output)) == 12


def test_plot_example(tmp_path):
    run_script("plot_forecast.py", tmp_path)
    assert plt.imread(tmp_path / "forecast.png").std() > 0


def test_parquet_example_gives_the_local_result(tmp_path):
    assert "Wrote 600 forecasts" in run_script("dask_parquet.py", tmp_path)
    keys, sales = ["unique_id", "ds"], pd.read_parquet(tmp_path / "sales")
    local = (
        PanelForecaster(AutoES(), pool=True).fit(sales[keys], sales["y"]).forecast(12)
    )
    written = pd.read_parquet(tmp_path / "forecasts").sort_values(
        keys, ignore_index=True
    )
    assert_frame_equal(written, local, check_dtype=False)


def figures(name, folder):
    pairs = re.findall(r"([A-Za-z][\w %]+): ([\d.]+)", run_script(name, folder))
    return {label: float(number) for label, number in pairs}


def test_stock_example(tmp_path):
    assert 88 < figures("stock_levels.py", tmp_path)["Service level"] < 96


def test_hourly_example(tmp_path):
    found = figures("hourly_calls.py", tmp_path)
    assert found["MAE of AutoES"] < found["MAE of last week"]


def test_boosting_example(tmp_path):
    found = figures("boosting_features.py", tmp_path)
    assert found["MAE of both"] < min(
        found["MAE of smoothing alone"], found["MAE of boosting alone"]
    )


def test_easter_example(tmp_path):
    assert figures("easter.py", tmp_path)["MAE over Easter"] < 18  # the noise gives 11
    assert plt.imread(tmp_path / "easter.png").std() > 0


def test_plan_example(tmp_path):
    output = run_script("monthly_plan.py", tmp_path)
    assert "Largest gap: 0.000000" in output
    assert len(re.findall(r"no\. \d\d( +\d+){6}\n", output)) == 12
    assert re.search(r"Birch +\(all\) +\d+ +\d+ +1000 ", output)
    assert float(re.search(r"Value added: (\S+)", output)[1]) > 0


def test_stream_example(tmp_path):
    output = run_script("watch_a_stream.py", tmp_path)
    assert re.findall(r"Alarm at (.{16})", output) == ["2024-04-07 22:00"]
    # The line reaches 90, less the wave and two deviations, after 18.5 more days.
    assert 15 < float(re.search(r"is 50%: (\S+)", output)[1]) < 22


def test_nightly_example(tmp_path):
    output = run_script("nightly_job.py", tmp_path)
    assert "Late: ['shop 0']. Drifted: ['shop 4']. Failed: {}" in output
    assert output.count("2024-07-01") == 6
