"""Runs every command and Python example of the manual."""

import json
import os
import shutil
import subprocess
from contextlib import chdir

import gtfs_guru
import pytest
from conftest import ROOT
from forked import as_json
from manual import PAGES, blocks, commands
from pages import opened
from toy import BIN, HOUR, both_ways, days_of_counts, small_metro, stop_visits, tool

OWN_CITY = ("your-city", "counts", "scoring", "editing", "nightly", "audits", "demand", "many-plans", "movements")
PAPERS = {
    "network-planner": ["solve.moves_per_trip=300"],
    "regular-planner": ["solve.method=two-stage", "solve.nodes=1"],
    "stock-planner": ["solve.stock.fixed_timetable=true"],
}
"""With settings that keep each run short."""
ELSEWHERE = {"surge-planner": "test_bengaluru.py", "README": "test_city.py"}


def test_no_page_with_an_example_is_left_out():
    with_examples = {page.stem for page in PAGES if blocks(page.stem, "(?:sh|python)")}
    assert with_examples == {*OWN_CITY, *PAPERS, *ELSEWHERE, "python", "extending"}
    for page, tests in ELSEWHERE.items():
        assert f'commands("{page}")' in (ROOT / "tests" / tests).read_text()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    shutil.make_archive(folder / "feed", "zip", small_metro(folder)[0])
    (folder / "thursday.csv").write_text(days_of_counts(7))
    (folder / "stop_visits.csv").write_text(
        stop_visits("2030-03-07", both_ways("ABCDE", range(6 * HOUR, 11 * HOUR, 600)))
    )
    return folder


def test_the_commands_for_ones_own_city_and_the_pages_that_they_leave(command, browser, prefect_url, folder, data):
    (folder / "DATA").symlink_to(data)
    here, environment = folder, os.environ | {"PREFECT_API_URL": prefect_url, "PREFECT_HOME": str(folder / "prefect")}
    (folder / "prefect.yaml").write_text(blocks("nightly", "yaml")[0])
    for name, *arguments in (line for page in OWN_CITY for line in commands(page)):
        if name == "cd":
            here = folder / arguments[0]
            tool("git", "init", "--bare", folder / "origin", cwd=folder)
            tool("git", "remote", "add", "origin", folder / "origin", cwd=here)
        elif name == "prefect":
            once = ["--run-once"] * ("worker" in arguments)
            done = subprocess.run([BIN / name, *arguments, *once], cwd=folder, env=environment | {"DO_NOT_TRACK": "1"})
            assert done.returncode == 0
        elif name != "turnback":
            tool(name, *arguments, cwd=here)
        elif arguments[-1] != "nightly":  # It serves until it is stopped, as in test_nightly.py.
            result = command(*arguments, cwd=folder)
            assert (result.returncode, result.stderr) == (0, ""), arguments
    assert command("-C", "W", "history", cwd=folder).returncode == 0
    pages = sorted((folder / "W/reports").glob("*.html"))
    assert [page.stem.split("-")[0] for page in pages] == ["as", "audit", "backtest", "diff", "index", "sweep"]
    for file in pages:
        with opened(browser, file, width=400) as page:
            assert page.evaluate("document.documentElement.scrollWidth") == 400
            links = page.eval_on_selector_all("body > ul a", "links => links.map(link => link.getAttribute('href'))")
            assert [(file.parent / link).exists() for link in links] == [True] * 6 * (file.stem == "index")


@pytest.mark.parametrize("page", PAPERS)
def test_each_papers_example_goes_through_every_stage(command, browser, tmp_path, page):
    for _, *arguments in commands(page):
        result = command(*arguments, *(f"--set={setting}" for setting in PAPERS[page]), cwd=tmp_path)
        assert (result.returncode, result.stderr) == (0, "")
    figures = json.loads((tmp_path / "W/results/metrics.json").read_text())["plan"]
    assert figures["faults"] == 0
    assert [notice.code for notice in gtfs_guru.validate(str(tmp_path / "W/results/gtfs.zip")).errors()] == []
    if page == "network-planner":
        assert as_json("-C", tmp_path / "W", "evaluate", "results/gtfs.zip")["plan"] == figures
    with opened(browser, tmp_path / "W/results/report.html") as report:
        assert f"The {page.removesuffix('-planner')} planner's plan" in report.inner_text("#origin")


def test_the_python_example(folder):
    with chdir(folder):
        exec(blocks("python", "python")[0], names := {})
    assert len(names["figure"].data) > 1
    assert (folder / "plan.zip").exists() and (folder / "report.html").exists()
