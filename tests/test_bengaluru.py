"""The main case, judged by the referee, which shares no code with Turnback."""

import json
import subprocess
import sys

import gtfs_guru
import pytest


@pytest.fixture(scope="module")
def workspace(command, data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bengaluru")
    assert command("init", folder, "--example", "bengaluru", "--data", data / "bengaluru").returncode == 0
    result = command("-C", folder, "run", "--date", "2025-08-12")
    assert (result.returncode, result.stderr) == (0, "")
    return folder


@pytest.fixture(scope="module")
def verdict(data, workspace):
    command = [data.parent / "referee.py", data / "bengaluru", "2025-08-12", workspace / "results/gtfs.zip"]
    return json.loads(subprocess.run([sys.executable, *command], capture_output=True).stdout)


def test_the_plan_beats_the_published_frequencies(verdict):
    plan, published = verdict["plan"], verdict["published"]
    assert (plan["faults"], plan["stranded"]) == ([], 0)
    assert verdict["plan_over_published"]["mean_wait_min"] <= 0.93
    for figure in ("train_km", "left_behind", "passenger_hours_over_comfort"):
        assert plan[figure] <= published[figure]


def test_the_simulator_agrees_with_the_referee(command, workspace, verdict):
    ours = json.loads(command("-C", workspace, "evaluate", "results/gtfs.zip", "--json").stdout)
    assert ours["demand"] == "counted"
    assert ours["feed"]["left_behind"] == pytest.approx(verdict["published"]["left_behind"], rel=0.1)
    for own, theirs in (("feed", "published"), ("plan", "plan")):
        assert ours[own]["mean_wait_min"] == pytest.approx(verdict[theirs]["mean_wait_min"], rel=0.02)
        assert ours[own]["train_km"] == pytest.approx(verdict[theirs]["train_km"], abs=1)


def test_the_feed_is_valid(workspace):
    assert [notice.code for notice in gtfs_guru.validate(str(workspace / "results/gtfs.zip")).errors()] == []
