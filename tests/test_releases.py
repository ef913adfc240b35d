"""The two promises: programs written for a release keep working, and what it stored keeps opening."""

import json
import subprocess
import sys
import tarfile
from importlib import import_module
from pathlib import Path

import pytest
from forked import as_json
from surface import public_names
from toy import change_params, contents, days_of_counts, small_metro, tool

from turnback.flows.cli.commands import app
from turnback.flows.workspace import git
from turnback.model import Instance, Plan, Solution
from turnback.model.change import share_kept
from turnback.model.movements import Movements, Running

RELEASES = Path(__file__).parent / "releases"


@pytest.fixture(params=sorted(file.stem for file in RELEASES.glob("*.json")))
def release(request):
    return request.param


def unpacked(release, folder):
    """Returns the small metro's workspace, as that release left it after one run."""
    with tarfile.open(RELEASES / f"{release}.tar.xz") as archive:
        archive.extractall(folder / "W", filter="data")
    return folder / "W"


@pytest.fixture
def old_workspace(tmp_path):
    return unpacked("0.1.0", tmp_path)


def test_its_commands_flags_and_settings_are_still_there(release):
    assert set(json.loads((RELEASES / f"{release}.json").read_text())) - set(public_names(app)) == set()
    assert import_module("turnback.flows.nightly.flow").plan_tonight.parameters.required == ["workspace"]


def test_a_program_for_its_api_runs(release, tmp_path):
    arguments = (*small_metro(tmp_path), unpacked(release, tmp_path) / "params.yaml", tmp_path)
    done = subprocess.run([sys.executable, RELEASES / f"{release}.py", *arguments], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_workspace_of_0_2_0_keeps_its_movements_and_its_scores(command, tmp_path):
    """Its run has fitted the movements of 6 March, and was then scored on the counts and movements of its own day."""
    workspace = unpacked("0.2.0", tmp_path)
    assert Running.load(workspace / "data/running").dates == ["2030-03-06"]
    assert len(Movements.load(workspace / "data/movements").day("2030-03-06")) == 496
    (run,) = as_json("-C", workspace, "history")["runs"]
    assert as_json("-C", workspace, "audit", run["id"], "--quick")["first_difference"] is None
    assert as_json("-C", workspace, "as-run")["promised_min"] == run["actual"]["as_run"]["promised_min"]
    result = command("-C", workspace, "run")
    assert (result.returncode, result.stderr) == (0, "")
    assert as_json("-C", workspace, "diff", run["id"], "2030-03-08")["trips_kept"] > 0.5


def test_a_workspace_of_0_1_0_is_listed_audited_planned_on_and_compared(command, old_workspace):
    assert len(Instance.load(old_workspace / "data/instance").network.stations) == 7
    old_plan, old_results = Solution.load(old_workspace / "data/solution").plan, contents(old_workspace / "results")
    (run,) = as_json("-C", old_workspace, "history")["runs"]
    assert as_json("-C", old_workspace, "audit", run["id"], "--quick")["first_difference"] is None
    checks = as_json("-C", old_workspace, "audit", run["id"])["checks"]
    assert checks["stored files"] == []
    assert [text for text in checks["ingest"] if "info.json" not in text] == [], "only a day's summary has new keys"
    assert f"{run['expected']['mean_wait_min']:.2f}" in command("-C", old_workspace, "history").stdout

    result = command("-C", old_workspace, "run", "--date", "2030-03-08", "--set", "costs.changed_trip=200")
    assert (result.returncode, result.stderr, "Warning" in result.stdout) == (0, "", False)
    assert share_kept(old_plan, Plan.load(old_workspace / "results/tables")) > 0.9
    new_results = contents(old_workspace / "results")
    assert old_results.keys() <= new_results.keys()
    assert json.loads(old_results["metrics.json"]).keys() <= json.loads(new_results["metrics.json"]).keys()
    shown = as_json("-C", old_workspace, "diff", run["id"], "2030-03-08")
    assert shown["inputs"] == [["day", "2030-03-07", "2030-03-08"]]
    # The settings that the old release did not have are listed too.
    assert [change for change in shown["settings"] if change[1] is not None] == [["costs.changed_trip", 0, 200]]
    assert "not known" in command("-C", old_workspace, "diff", run["id"], "2030-03-08").stdout
    assert as_json("-C", old_workspace, "audit", "2030-03-08")["first_difference"] is None


def test_plain_dvc_works_in_its_workspace_before_any_upgrade(old_workspace):
    change_params(old_workspace, "simulate.seed=1")
    assert "Running stage 'publish'" in tool("dvc", "repro", cwd=old_workspace)


def test_a_night_judges_its_plan_against_one_of_that_release(command, old_workspace):
    change_params(old_workspace, "nightly={day: after-counts, settle_s: 0, retry_s: [0]}")
    (old_workspace / "inbox").mkdir(exist_ok=True)
    (old_workspace / "inbox/7.csv").write_text(days_of_counts(7))
    result = command("-C", old_workspace, "nightly", "--once")
    assert (result.returncode, result.stderr) == (0, "")
    assert "min on rough days, and" in result.stdout
    old, new = as_json("-C", old_workspace, "history")["runs"]
    assert old["actual"]["mean_wait_min"] and "rough_day" not in old["actual"] and "rough_day" in new["expected"]


def test_the_first_run_keeps_the_users_stages_and_names_the_secrets_in_old_tags(command, old_workspace, monkeypatch):
    monkeypatch.chdir(old_workspace)
    graph = old_workspace / "dvc.yaml"
    graph.write_text(
        graph.read_text() + "  # Ours.\n  greet:\n    cmd: echo hello > hello.txt\n    outs: [hello.txt]\n"
    )
    (tag,) = tool("git", "tag", cwd=old_workspace).split()
    files, message = git.files_of(tag), git.git("log", "-1", "--format=%B", tag).decode()
    files["params.yaml"] = b"nightly: {webhook: 'http://127.0.0.1:1/hunter2', git_remote: origin}"
    files[".dvc/config"] += b"['remote \"store\"']\nurl = s3://plans\nsecret_access_key = hunter2\n"
    git.git("tag", "--delete", tag)
    git.tag_files(tag, files, message)
    shown = command("-C", old_workspace, "run").stdout
    assert "hold nightly.webhook, secret_access_key in .dvc/config." in shown
    assert "hunter2" not in shown
    assert "# Ours." in graph.read_text()
    assert (old_workspace / "hello.txt").read_text() == "hello\n"
    assert "Warning" not in command("-C", old_workspace, "run").stdout
