"""The main case, judged by the referee, which shares no code with Turnback."""

import json
import shutil
import subprocess
import sys

import gtfs_guru
import pandas as pd
import pytest
from manual import commands
from pages import opened


@pytest.fixture(scope="module")
def workspace(command, data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bengaluru")
    (folder / "DATA").symlink_to(data)
    for _, *arguments in commands("surge-planner")[:2]:
        result = command(*arguments, cwd=folder)
        assert (result.returncode, result.stderr) == (0, "")
    return folder / "W"


def judged(script, data, workspace):
    command = [data.parent / script, data / "bengaluru", "2025-08-12", workspace / "results/gtfs.zip"]
    return json.loads(subprocess.run([sys.executable, *command], capture_output=True).stdout)


@pytest.fixture(scope="module")
def verdict(data, workspace):
    return judged("referee.py", data, workspace)


@pytest.fixture(scope="module")
def rough_verdict(data, workspace):
    return judged("rough_day.py", data, workspace)


def test_the_plan_beats_the_published_frequencies(verdict):
    plan, published = verdict["plan"], verdict["published"]
    assert (plan["faults"], plan["stranded"]) == ([], 0)
    assert verdict["plan_over_published"]["mean_wait_min"] <= 0.89
    assert plan["left_behind"] <= published["left_behind"] / 2
    for figure in ("train_km", "passenger_hours_over_comfort"):
        assert plan[figure] <= published[figure]


def test_the_plan_keeps_its_gain_on_rough_days(rough_verdict):
    """The limits are those of the worst of five seeds, with a little room. docs/benchmarks.md has the medians."""
    ratios = rough_verdict["plan_over_published"]
    assert ratios["mean_wait_min"] <= 0.9
    assert ratios["p95_wait_min"] <= 0.96
    assert ratios["mean_wait_early_and_late_min"] <= 1.02
    assert rough_verdict["plan"]["left_behind"] <= rough_verdict["published"]["left_behind"] / 3


def test_the_simulator_agrees_with_both_judges(command, workspace, verdict, rough_verdict):
    """Each side draws the hold-ups of only a few rough days. benchmarks/rough.py compares more days, more closely."""
    ours = json.loads(command("-C", workspace, "evaluate", "results/gtfs.zip", "--json").stdout)
    assert ours["demand"] == "counted"
    assert ours["feed"]["left_behind"] == pytest.approx(verdict["published"]["left_behind"], rel=0.1)
    for own, theirs in (("feed", "published"), ("plan", "plan")):
        assert ours[own]["mean_wait_min"] == pytest.approx(verdict[theirs]["mean_wait_min"], rel=0.02)
        assert ours[own]["train_km"] == pytest.approx(verdict[theirs]["train_km"], abs=1)
        assert ours[own]["rough_day"]["mean_wait_min"] == pytest.approx(
            rough_verdict[theirs]["mean_wait_min"], rel=0.03
        )


def test_the_feed_is_valid(workspace):
    assert [notice.code for notice in gtfs_guru.validate(str(workspace / "results/gtfs.zip")).errors()] == []


def test_the_report_is_at_most_ten_megabytes(workspace):
    assert (workspace / "results/report.html").stat().st_size <= 10**7


def test_the_surge_recipe_adds_shuttles_and_moves_no_trip(command, browser, workspace, tmp_path):
    workspace = shutil.copytree(workspace, tmp_path / "W")

    def trips():
        return set(pd.read_parquet(workspace / "results/tables/stop_times.parquet").itertuples(False, None))

    before, result = trips(), command(*commands("surge-planner")[2][1:], cwd=workspace.parent)
    assert (result.returncode, result.stderr) == (0, "")
    assert before < trips()
    with opened(browser, workspace / "results/report.html") as page:
        assert page.locator("#surge .point").count() > 100
