"""`run`, plain `dvc repro`, the Python API and a sweep go through one pipeline, and so make the same plan."""

import json
import shutil
import zipfile
from datetime import date

import pytest
from forked import as_json
from toy import change_params, contents, days_of_counts, tool

import turnback
from turnback.flows.cli.sweep import assignments_of
from turnback.flows.history.in_force import NO_PLAN, latest_for_same_service
from turnback.model import Plan
from turnback.model.change import share_kept
from turnback.settings import Settings
from turnback.settings.file import change_settings, parse_settings, read_settings
from turnback.stages import layout

CROWD = 'fit.events=[{station: B Street, time: "09:00", passengers: 2500, over_s: 1200}]'
CASES = {
    "a price on changed trips": (["solve.seed=1", "fit.scale=1.1"], "costs.changed_trip=200"),
    "a surge": ([CROWD, "rules.lines.red.trains=20", "rules.places=600"], "solve.planner=surge"),
}
"""The settings that are written to params.yaml, and one more that is also swept."""


def sweep_of_one(workspace, assignment):
    """Returns the metrics and the GTFS of the sweep's only plan."""
    (metrics,) = as_json("-C", workspace, "sweep", assignment, "--workers", 1)["plans"].values()
    latest = max((workspace / layout.SCRATCH).glob("variants/*.zip"), key=lambda file: file.stat().st_mtime_ns)
    return {"format": 1} | metrics, latest.read_bytes()


@pytest.mark.parametrize("case", CASES)
def test_run_dvc_the_api_and_a_sweep_make_the_same_plan(command, workspace, tmp_path, case):
    others, swept = CASES[case]
    in_force = shutil.copy(workspace / "results/gtfs.zip", tmp_path / "in-force.zip")
    old_plan = Plan.load(workspace / "results/tables")
    change_params(workspace, *others)
    by_sweep = sweep_of_one(workspace, swept)
    change_params(workspace, swept)
    if tries_dvc := case != "a surge":  # It is slow, as it starts Python for every stage.
        shutil.rmtree((by_dvc := shutil.copytree(workspace, tmp_path / "by dvc")) / "results")
        tool("dvc", "repro", "--force", cwd=by_dvc)
    study = turnback.read(
        *(workspace / path for path in (layout.RAW_FEED, layout.RAW_COUNTS)),
        settings=workspace / layout.PARAMS,
        in_force=in_force,
    )
    study.write_gtfs(study.solve().plan, tmp_path / "by api.zip")
    assert command("-C", workspace, "run").stderr == ""

    results = contents(workspace / "results")
    if tries_dvc:
        assert contents(by_dvc / "results") == results
        assert contents(by_dvc / "data") == contents(workspace / "data")
    assert (tmp_path / "by api.zip").read_bytes() == results["gtfs.zip"]
    assert by_sweep == (json.loads(results["metrics.json"]), results["gtfs.zip"])

    # The plan in force had its effect, so the four do not merely agree in ignoring it.
    new_plan = Plan.load(workspace / "results/tables")
    if case == "a surge":
        assert set(old_plan.trips["trip_id"]) < set(new_plan.trips["trip_id"])
    else:
        assert share_kept(old_plan, new_plan) > 0.9


def test_a_plan_that_is_made_again_does_not_become_its_own_plan_in_force(command, workspace):
    change_params(workspace, "fit.scale=1.5", "rules.train_km=330", "costs.changed_trip=1")
    first = (workspace / "results/gtfs.zip").read_bytes()
    assert command("-C", workspace, "run").stderr == ""
    second = (workspace / "results/gtfs.zip").read_bytes()
    assert second != first
    assert "Everything is up to date" in command("-C", workspace, "run").stdout
    assert sweep_of_one(workspace, "costs.changed_trip=1")[1] == second
    tool("dvc", "repro", "--force", "--single-item", "in-force", cwd=workspace)
    assert (workspace / layout.IN_FORCE).read_bytes() == first


def test_a_plan_is_not_being_made_again_once_one_of_its_files_is_gone(workspace, monkeypatch):
    monkeypatch.chdir(workspace)
    asked = read_settings(layout.PARAMS), date(2030, 3, 7), Plan.load(layout.TIMETABLE)
    assert latest_for_same_service(*asked) == NO_PLAN
    (layout.RAW_COUNTS / "counts.csv").unlink()
    assert latest_for_same_service(*asked) == (workspace / "results/gtfs.zip").read_bytes()


def test_in_a_backtest_each_day_starts_from_the_plan_of_the_day_before(workspace):
    """The workspace's own plan is for a later day, so the first day must not start from it."""
    (workspace / layout.RAW_COUNTS / "counts.csv").write_text(days_of_counts(4, 6))
    (workspace / layout.RAW_COUNTS / "busy.csv").write_text(days_of_counts(5, level=1.3))

    def plans(price):
        change_params(workspace, f"costs.changed_trip={price}")
        known = set((workspace / layout.SCRATCH).glob("variants/*.zip"))
        as_json("-C", workspace, "backtest", "--from", "2030-03-05", "--workers", 2)
        feeds = set((workspace / layout.SCRATCH).glob("variants/*.zip")) - known
        by_day = {gtfs_day(feed): study.read_plan(feed) for feed in feeds}
        return [by_day[day] for day in sorted(by_day)]

    study = turnback.read(workspace / layout.RAW_FEED, workspace / layout.RAW_COUNTS)
    free, priced = plans(0), plans(200)
    assert priced[0].stop_times.equals(free[0].stop_times)
    assert share_kept(*free) < 0.9 < share_kept(*priced)


def gtfs_day(feed):
    with zipfile.ZipFile(feed) as archive:
        return archive.read("calendar_dates.txt")


def test_a_sweep_reads_a_file_with_settings_of_its_own_as_a_run_does(command, workspace):
    change_params(workspace, "ingest.time_is=exit", 'ingest.files={"*.csv": {bin_s: 3600}}')
    by_sweep = sweep_of_one(workspace, "solve.seed=0")[1]
    assert command("-C", workspace, "run").stderr == ""
    assert by_sweep == (workspace / "results/gtfs.zip").read_bytes()


def leaves(values, prefix=""):
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def test_every_setting_that_shapes_a_plan_can_be_swept():
    defaults = Settings().model_dump(mode="json", exclude={"nightly"})
    for key, value in leaves(defaults):
        (assignment,) = assignments_of(f"{key}={json.dumps(value)}")
        swept = parse_settings(change_settings("", [assignment], "params.yaml"), layout.PARAMS)
        assert swept.model_dump(mode="json", exclude={"nightly"}) == defaults, key
    with pytest.raises(turnback.InputError, match="change no plan"):
        assignments_of("nightly.tolerance=0,1")


def test_a_price_on_changed_trips_says_so_if_there_is_no_plan_in_force(first_run):
    files = (first_run[0] / path for path in (layout.RAW_FEED, layout.RAW_COUNTS))
    notes = turnback.read(*files, settings={"costs": {"changed_trip": 200}}).instance.notes
    assert "costs.changed_trip has no effect" in notes[-1]


def test_the_api_reads_two_files_of_one_name_as_a_workspace_does(first_run, tmp_path):
    for folder, days in (("a", (4, 5)), ("b", (6,))):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "counts.csv").write_text(days_of_counts(*days))
    feed = first_run[0] / layout.RAW_FEED
    in_two = turnback.read(feed, [tmp_path / "a", tmp_path / "b"]).instance.demand
    assert in_two.rates.equals(turnback.read(feed, first_run[0] / layout.RAW_COUNTS).instance.demand.rates)
