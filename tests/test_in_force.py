"""Which plan is in force under `costs.changed_trip: auto`, in runs, sweeps, backtests and nights."""

from datetime import date

import pytest
from forked import as_json
from toy import change_params, days_of_counts

import turnback
from turnback.flows.history.in_force import NO_PLAN, plan_in_force
from turnback.model import Instance, Plan
from turnback.model.change import share_of_blocks_kept
from turnback.model.storage import read_json
from turnback.pipeline.instance import AUTO_SHARE_OF_WAITING
from turnback.settings.file import change_settings, parse_settings, read_settings
from turnback.stages import layout

AUTO = {"costs": {"changed_trip": "auto"}}
CLOSURE = 'rules.closures=[{between: [D Street, E Street], hours: ["08:00", "08:30"]}]'


def test_auto_is_a_share_of_the_waiting_in_a_city_of_any_size(first_run):
    files, in_force = [first_run[0] / path for path in (layout.RAW_FEED, layout.RAW_COUNTS)], first_run[0] / layout.GTFS
    for scale in (1, 2):
        study = turnback.read(*files, settings=AUTO | {"fit": {"scale": scale}}, in_force=in_force)
        figures, price = study.simulate().figures, study.instance.costs.changed_trip
        waiting_min = figures["mean_wait_min"] * figures["journeys_all_day"]
        assert price * len(study.instance.in_force.trips) / waiting_min == pytest.approx(AUTO_SHARE_OF_WAITING, 0.01)
        assert f"that of Thursday 2030-03-07. Changing a trip costs {price:g} minutes" in study.instance.notes[-1]
    assert "the timetable that was given" in turnback.read(*files, settings=AUTO, in_force=files[0]).instance.notes[-1]


def test_a_new_workspace_has_auto_and_its_first_run_says_nothing_of_it(first_run):
    workspace, result = first_run
    assert read_settings(workspace / layout.PARAMS).costs.changed_trip == "auto"
    assert Instance.load(workspace / layout.INSTANCE).costs.changed_trip == 0
    assert "plan in force" not in result.stdout


@pytest.fixture
def run(command, workspace):
    """Plans a day of March 2030, and returns its GTFS. The workspace already has a plan for Thursday the 7th."""

    def run(day, *assignments):
        result = command("-C", workspace, "run", f"--date=2030-03-{day:02}", *(f"--set={one}" for one in assignments))
        assert result.stderr == ""
        return (workspace / "results/gtfs.zip").read_bytes()

    return run


def test_plans_for_one_day_are_independent_and_all_stay_near_the_day_before(workspace, run):
    thursday = Plan.load(workspace / "results/tables")
    first = run(8, "fit.scale=1.5")
    assert run(8, "rules.train_km=330") != first
    assert run(8, "rules.train_km=") == first
    in_force = Instance.load(workspace / layout.INSTANCE).in_force
    assert share_of_blocks_kept(thursday, in_force) == 1
    assert as_json("-C", workspace, "audit", "2030-03-08")["first_difference"] is None


def test_auto_chooses_a_plan_of_the_same_kind_of_day_that_suits_the_settings(workspace, run, monkeypatch):
    """The feed runs the same timetable every day."""
    monkeypatch.chdir(workspace)
    params, thursday = layout.PARAMS.read_text(), (workspace / "results/gtfs.zip").read_bytes()
    closed_friday, sunday = run(8, CLOSURE, "rules.lines.red.turnbacks={D Street: 1}"), run(10, "rules.closures=")
    wednesday = run(6)

    def chosen(day, *assignments, at_night=False):
        settings = parse_settings(change_settings(params, assignments, "params.yaml"), layout.PARAMS)
        return plan_in_force(settings, date(2030, 3, day), Plan.load(layout.TIMETABLE), at_night)

    assert chosen(11) == chosen(11, "rules.train_km=300") == chosen(8, CLOSURE) == thursday
    assert chosen(11, CLOSURE) == closed_friday
    assert chosen(17) == chosen(11, "fit.holidays=[2030-03-11]") == chosen(17, at_night=True) == sunday
    assert chosen(6) == chosen(9) == chosen(11, "network.routes=[red]") == NO_PLAN
    assert chosen(7, "solve.seed=1", at_night=True) == thursday
    assert chosen(8, at_night=True) == closed_friday
    assert chosen(6, at_night=True) == chosen(17, "costs.changed_trip=200") == wednesday


def test_a_sweep_is_made_again_only_for_a_new_plan_of_an_earlier_day(command, workspace, run):
    def sweep():
        return command("-C", workspace, "sweep", "solve.seed=1", "--date=2030-03-08", "--workers=1").stdout

    assert "Making 1 plans" in sweep()
    by_run = run(8, "solve.seed=1")
    assert [file.read_bytes() for file in (workspace / layout.SCRATCH).glob("variants/*.zip")] == [by_run]
    assert "Making 0 plans" in sweep()
    run(7)
    assert "Making 1 plans" in sweep()


def test_in_a_backtest_monday_follows_friday_and_not_the_weekend(command, workspace, run):
    (workspace / layout.RAW_COUNTS / "more.csv").write_text(days_of_counts(7, 8, 11))
    (workspace / layout.RAW_COUNTS / "weekend.csv").write_text(days_of_counts(9, 10, level=0.7))
    as_json("-C", workspace, "backtest", "--from=2030-03-08", "--workers=1")
    kept = sorted((workspace / layout.SCRATCH).glob("variants/*.zip"), key=lambda file: file.stat().st_mtime_ns)
    assert len(kept) == 4
    assert [run(8), run(11)] == [kept[0].read_bytes(), kept[3].read_bytes()]


def test_a_night_does_not_hold_back_the_plan_that_a_run_has_just_published(command, workspace, run):
    """With so few trains, the plan is worse than both the plan of the day before and the timetable of the feed."""
    (workspace / layout.RAW_COUNTS / "more.csv").write_text(days_of_counts(7))
    change_params(workspace, "rules.lines.red.trains=3", "rules.lines.blue.trains=2")
    run(8)
    assert read_json(workspace / "results/metrics.json")["plan_over_feed"]["mean_wait_min"] > 1
    assert command("-C", workspace, "nightly", "--once").stderr == ""
