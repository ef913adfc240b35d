"""Refreshing counts, the history of runs, and audits."""

import json
import shutil
import stat
from pathlib import Path

import boto3
import pytest
from forked import as_json
from moto.server import ThreadedMotoServer
from toy import contents, days_of_counts, free_port, tool

from turnback.flows.workspace import git
from turnback.flows.workspace.batches import replaced_files
from turnback.model.counts import Source, Survey

FIRST, SECOND, THIRD = "plan-2030-03-07-1", "plan-2030-03-08-2", "plan-2030-03-08-3"


@pytest.fixture(scope="module")
def week(command, first_run, tmp_path_factory):
    """A day more and its plan. Then an old day is corrected, a setting changed, and the same day planned again."""
    folder = tmp_path_factory.mktemp("week")
    workspace, shown = shutil.copytree(first_run[0], folder / "W"), {}
    (workspace / "notes.txt").write_text("Staged, and not committed.")
    tool("git", "add", "notes.txt", cwd=workspace)
    (folder / "7.csv").write_text(days_of_counts(7, level=1.1))
    (folder / "5.csv").write_text(days_of_counts(5, level=1.05))
    steps = {
        "new": ("refresh", folder / "7.csv"),
        "second": ("run",),
        "corrected": ("refresh", folder / "5.csv"),
        "third": ("run", "--set", "rules.train_km=300"),
    }
    for name, arguments in steps.items():
        shown[name] = (result := command("-C", workspace, *arguments)).stdout
        assert (result.returncode, result.stderr) == (0, "")
    return workspace, shown


@pytest.fixture
def past(week, tmp_path):
    return shutil.copytree(week[0], tmp_path / "W")


def test_refresh_says_what_changed_and_what_is_stale(week):
    assert "2030-03-07 is new, with 5,964 entries." in week[1]["new"]
    assert "2030-03-05 has changed: it had 5,340 entries, and has 5,616." in week[1]["corrected"]
    assert "Stale: ingest, network, fit, in-force, instance, solve, " in week[1]["corrected"]


def test_the_same_file_twice_changes_nothing_and_nor_does_a_bad_one(command, week, past, tmp_path):
    before = contents(past / "data")
    again = command("-C", past, "refresh", shutil.copy(week[0].parent / "7.csv", tmp_path / "renamed.csv"))
    assert "there already" in again.stdout
    assert "No stage is stale" in again.stdout
    (tmp_path / "bad.csv").write_text(days_of_counts(8).replace("A Street", "Nowhere"))
    bad = command("-C", past, "refresh", tmp_path / "bad.csv")
    assert (bad.returncode, "Nowhere" in bad.stderr) == (2, True)
    assert contents(past / "data") == before
    assert not list(past.rglob("bad.csv"))


def test_a_file_that_comes_again_with_fewer_rows_replaces_itself(command, past, tmp_path):
    (tmp_path / "7.csv").write_text("".join(days_of_counts(7).splitlines(keepends=True)[:13]))
    assert "it had 5,964 entries, and has 444." in command("-C", past, "refresh", tmp_path / "7.csv").stdout


@pytest.mark.parametrize(
    ("known", "replaced"),
    [
        (["1-west.csv", "2-east.csv"], ["2-east.csv"]),
        (["1-east.csv", "3-east.csv"], []),
        (["1-east.csv", "2-east.csv"], ["2-east.csv"]),
        (["1-east.csv", "refresh-0001/east.csv"], ["refresh-0001/east.csv"]),
    ],
)
def test_a_corrected_file_finds_the_old_one_though_the_workspace_has_numbered_them(known, replaced):
    added = {"refresh-0002/2-east.csv": Path("east.csv")}
    sources = [Source(name, "gates", "", [], {}, [], step_s=3600, days=["2030-03-07"]) for name in (*known, *added)]
    assert replaced_files(known, added, Survey(sources, {}, [], ["2030-03-07"], day_types=[])) == replaced


def test_history_shows_expected_beside_actual(command, week):
    runs = as_json("-C", week[0], "history")["runs"]
    assert [run["id"] for run in runs] == [FIRST, SECOND, THIRD]
    assert runs[0]["actual"]["journeys"] / runs[0]["expected"]["journeys"] == pytest.approx(5964 / 5340, abs=0.02)
    assert runs[0]["actual"]["forecast_error"] == pytest.approx(1 - 5340 / 5964, abs=0.01)
    assert runs[1]["actual"] == {}
    row, actual = command("-C", week[0], "history").stdout.splitlines()[1], runs[0]["actual"]
    assert actual["rough_day"] != runs[0]["expected"]["rough_day"]
    rough = "{:.2f} ({:.2f} to {:.2f})".format(
        actual["rough_day"]["mean_wait_min"], *actual["rough_day"]["range"]["mean_wait_min"]
    )
    assert f"{actual['mean_wait_min']:.2f}" in row.partition(rough)[2]


def test_a_run_with_nothing_to_do_is_not_recorded_again(command, past):
    assert f"This is run {THIRD}." in command("-C", past, "run").stdout


def test_the_users_branch_and_index_are_untouched(week):
    assert tool("git", "log", "--format=%s", cwd=week[0]) == "Make the workspace\n"
    assert tool("git", "diff", "--cached", "--name-only", cwd=week[0]) == "notes.txt\n"


def test_diff_names_inputs_settings_and_what_they_did(week):
    shown = as_json("-C", week[0], "diff", SECOND, "2030-03-08")
    assert [name for name, *_ in shown["inputs"]] == ["data/raw/counts/refresh-0002/5.csv"]
    assert (shown["settings"], shown["versions"]) == ([["rules.train_km", None, 300]], [])
    assert shown["figures"][0]["train_km"] > 300 >= shown["figures"][1]["train_km"]
    assert shown["trips_kept"] < 1 == as_json("-C", week[0], "diff", THIRD, THIRD)["trips_kept"]


def test_dvc_works_on_the_tags_and_every_earlier_plan_still_audits_clean(command, first_run, past, tmp_path):
    assert "plan.train_km" in tool("dvc", "metrics", "diff", SECOND, THIRD, cwd=past)
    tool("dvc", "gc", "--all-tags", "--force", cwd=past)
    tool("dvc", "get", past, "results/gtfs.zip", "--rev", FIRST, cwd=tmp_path)
    assert (tmp_path / "gtfs.zip").read_bytes() == (first_run[0] / "results/gtfs.zip").read_bytes()
    for run in (FIRST, SECOND):
        result = command("-C", past, "audit", run)
        assert (result.returncode, result.stderr) == (0, "")
        assert "solve: the same" in result.stdout
        assert "The run repeats in its own environment." in result.stdout


def test_git_stores_an_environment_once_for_all_its_runs(week):
    trees = tool("git", "rev-parse", *(f"{run}:environment" for run in (FIRST, SECOND, THIRD)), cwd=week[0]).split()
    assert len(set(trees)) == 1


@pytest.mark.parametrize("name", ["data/raw/counts/counts.csv", "results/gtfs.zip"])
def test_a_byte_changed_in_storage_is_caught(command, first_run, past, name):
    content = (first_run[0] / name).read_bytes()
    (stored,) = (file for file in past.glob(".dvc/cache/files/*/*/*") if file.read_bytes() == content)
    stored.chmod(stat.S_IWUSR)
    stored.write_bytes(content[:-2] + bytes([content[-2] ^ 1]) + content[-1:])
    stored.chmod(0o444)
    result = command("-C", past, "audit", FIRST, "--quick")
    assert result.returncode == 1
    assert f"{name} of {FIRST} has changed in storage" in result.stdout
    assert "The record is damaged." in result.stdout
    assert name in (past / f"reports/audit-{FIRST}.html").read_text()


def test_a_byte_changed_in_the_published_plan_is_caught(past):
    assert as_json("-C", past, "audit", THIRD, "--quick")["first_difference"] is None
    with (past / "results/gtfs.zip").open("ab") as file:
        file.write(b" ")
    assert as_json("-C", past, "audit", THIRD, "--quick")["checks"]["results/"] == ["results/gtfs.zip differs."]


def test_a_run_that_does_not_repeat_names_the_first_stage_and_the_changed_library(past, monkeypatch):
    monkeypatch.chdir(past)
    files, message = git.files_of(FIRST), git.git("log", "-1", "--format=%B", FIRST).decode()
    record = json.loads(files["record.json"])
    record["versions"]["highspy"] = "0.1"
    files["record.json"] = json.dumps(record).encode()
    files["params.yaml"] = files["params.yaml"].replace(b"moves_per_trip: 500", b"moves_per_trip: 100")
    git.git("tag", "--delete", FIRST)
    git.tag_files(FIRST, files, message)
    shown = as_json("-C", past, "audit", FIRST)
    assert (shown["first_difference"], shown["changed_versions"][0][:2]) == ("solve", ["highspy", "0.1"])
    assert shown["verdict"] == {"record": "intact", "own_environment": "not tried", "today": "another plan"}


@pytest.fixture
def s3():
    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    url, keys = f"http://127.0.0.1:{port}", {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
    boto3.client("s3", endpoint_url=url, region_name="us-east-1", **keys).create_bucket(Bucket="plans")
    settings = {"url": "s3://plans/metro", "endpointurl": url, "region": "us-east-1"}
    yield "\n".join(f"{key.removeprefix('aws_')} = {value}" for key, value in (settings | keys).items())
    server.stop()


@pytest.mark.parametrize("kind", ["folder", "s3"])
def test_an_audit_works_from_a_fresh_clone(command, workspace, tmp_path, kind, request):
    remote = request.getfixturevalue("s3") if kind == "s3" else f"url = {tmp_path / 'store'}"
    config = workspace / ".dvc/config"
    config.write_text(
        config.read_text().replace("[core]", "[core]\nremote = store") + f"['remote \"store\"']\n{remote}\n"
    )
    tool("git", "init", "--bare", tmp_path / "origin", cwd=tmp_path)
    (workspace / "inbox").mkdir()
    (workspace / "inbox/7.csv").write_text(days_of_counts(7))
    params = workspace / "params.yaml"
    params.write_text(params.read_text().replace("settle_s: 0", f"settle_s: 0, git_remote: '{tmp_path / 'origin'}'"))
    assert command("-C", workspace, "nightly", "--once").stderr == ""
    tool("git", "clone", tmp_path / "origin", tmp_path / "clone", cwd=tmp_path)
    shutil.rmtree(workspace)
    if kind == "s3":
        # The tags name the remote, and hold no key to it.
        (tmp_path / "clone/.dvc").mkdir()
        keys = "access_key_id = test\nsecret_access_key = test\n"
        (tmp_path / "clone/.dvc/config.local").write_text(f"['remote \"store\"']\n{keys}")
    result = command("-C", tmp_path / "clone", "audit", "2030-03-08")
    assert (result.returncode, result.stderr) == (0, "")


def test_a_run_that_is_not_recorded_is_bad_input(command, week):
    result = command("-C", week[0], "audit", "plan-2030-03-07-7")
    assert (result.returncode, f'Did you mean "{FIRST}"' in result.stderr) == (2, True)
