"""The commands, run as a user runs them: real DVC, real Prefect."""

import json
import re
import sqlite3
import subprocess
import sys
import zipfile
from importlib.metadata import version

import gtfs_guru
import pandas as pd
import pytest
from toy import BIN, both_ways, contents, eventually, feed_files, write_feed

STAGES = ["ingest", "network", "fit", "instance", "solve", "export", "simulate", "report", "publish"]


def stages_run(result):
    assert (result.returncode, result.stderr) == (0, "")
    return {line for line in result.stdout.splitlines() if line in STAGES}


def test_a_run_plans_the_day_after_the_counts_and_shows_what_it_inferred(first_run):
    workspace, result = first_run
    assert stages_run(result) == set(STAGES)
    assert re.search(r"Inferred rules\.(.|\n)*\n +red +\d+ +given +given +A Street, E Street +none\n", result.stdout)
    assert "search: 80%" in result.stdout
    assert not re.search(r"(?i)prefect|warning|traceback|highs", result.stdout.replace(str(workspace), ""))
    metrics = json.loads((workspace / "results/metrics.json").read_text())
    assert (metrics["format"], metrics["date"], metrics["plan"]["faults"]) == (1, "2030-03-07", 0)
    assert metrics["plan"]["mean_wait_min"] < metrics["feed"]["mean_wait_min"]
    assert metrics["plan"]["train_km"] <= metrics["feed"]["train_km"]


def test_a_run_and_evaluate_lead_with_the_same_rough_days_whose_tables_are_published(command, first_run, workspace):
    result = first_run[1]
    metrics = json.loads((workspace / "results/metrics.json").read_text())
    rough = metrics["plan"]["rough_day"]
    wait = "{:.2f} ({:.2f} to {:.2f})".format(rough["mean_wait_min"], *rough["range"]["mean_wait_min"])
    for shown in (result.stdout, command("-C", workspace, "evaluate", "results/gtfs.zip").stdout):
        assert shown.index("On rough days") < shown.index(wait) < shown.index("On a punctual day")
        assert re.search(rf"Trains +{metrics['plan']['trains']} +{metrics['feed']['trains_needed']} ", shown)
    for side, prefix in (("plan", ""), ("feed", "feed_")):
        delays, waits = (
            pd.read_parquet(workspace / f"results/tables/{prefix}{name}.parquet") for name in ("delays", "rough_waits")
        )
        assert delays["transfers"].sum() == pytest.approx(metrics[side]["rough_day"]["transfers"], abs=0.5)
        assert waits["journeys"].sum() == metrics[side]["journeys_all_day"]


def test_the_exported_feed_is_valid_and_every_trip_has_a_block(first_run):
    feed = first_run[0] / "results/gtfs.zip"
    assert [notice.code for notice in gtfs_guru.validate(str(feed)).errors()] == []
    with zipfile.ZipFile(feed) as archive:
        assert pd.read_csv(archive.open("trips.txt"))["block_id"].notna().all()


def test_prefect_has_recorded_a_finished_task_for_each_stage(first_run, cache_home):
    database = cache_home / f"turnback/prefect-{version('prefect')}/prefect.db"

    def finished():
        with sqlite3.connect(database) as connection:
            tasks = connection.execute("select name from task_run where state_type = 'COMPLETED'").fetchall()
        return {name.split("-")[0] for (name,) in tasks} >= set(STAGES)

    assert eventually(finished)


def test_a_second_run_redoes_nothing_and_a_setting_only_what_depends_on_it(command, workspace):
    assert stages_run(command("-C", workspace, "run")) == set()
    assert stages_run(command("-C", workspace, "run", "--set", "simulate.seed=1")) == {"simulate", "report", "publish"}


def test_rules_that_cannot_be_met_are_named_and_leave_the_results_whole(command, workspace):
    before = contents(workspace / "results"), (workspace / "params.yaml").read_bytes()
    result = command("-C", workspace, "run", "--set", "rules.lines.red.trains=1")
    assert result.returncode == 1
    assert re.fullmatch(r"error: rules.lines.red.trains: .* Give the line \d+ trains.*\n", result.stderr)
    assert (contents(workspace / "results"), (workspace / "params.yaml").read_bytes()) == before


def test_a_date_with_no_counts_before_it_is_bad_input(command, workspace):
    before = contents(workspace / "results")
    result = command("-C", workspace, "run", "--date", "2030-03-04")
    assert result.returncode == 2
    assert re.fullmatch(r"error: There are no counts before 2030-03-04.*\n", result.stderr)
    assert contents(workspace / "results") == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-C nowhere run", "no such folder"),
        ("run", "not a workspace"),
        ("init X --gtfs W/data/raw/feed --counts none.csv", "none.csv: no such file"),
        ("init X --example bengalore", 'Did you mean "bengaluru"'),
        ("init W", "already has"),
        ("-C W run --set rules.min_turns_s=3", 'Did you mean "min_turn_s"'),
        ("-C W run --date tomorow", "not a date"),
        ("init X --set solve.method=milp", 'the day planner has no method "milp"'),
        ("-C W run --set solve.method=milp", 'the day planner has no method "milp"'),
    ],
)
def test_bad_input_gets_one_plain_line_and_exit_code_2(command, workspace, arguments, message):
    result = command(*arguments.split(), cwd=workspace.parent)
    assert result.returncode == 2
    assert re.fullmatch(f"error: .*{message}.*\n", result.stderr)
    assert not (workspace.parent / "X").exists()


def test_evaluate_gives_the_plan_its_own_score(command, workspace):
    result = command("-C", workspace, "evaluate", "results/gtfs.zip", "--json")
    shown, stored = json.loads(result.stdout), json.loads((workspace / "results/metrics.json").read_text())
    assert (result.returncode, shown["plan"], shown["faults"]) == (0, stored["plan"], [])


def test_evaluate_fails_a_timetable_that_breaks_the_rules(command, workspace, tmp_path):
    thin = write_feed(tmp_path / "thin", feed_files(both_ways("ABCDE", [6 * 3600, 11 * 3600])))
    result = command("-C", workspace, "evaluate", thin, "--date", "2030-03-06")
    assert result.returncode == 1
    assert "counted journeys" in result.stdout
    assert "max_headway: red has no train" in result.stdout


def test_help_imports_no_heavy_library():
    shown = subprocess.run([sys.executable, "-X", "importtime", BIN / "turnback", "--help"], capture_output=True)
    imported = {line.split("|")[-1].strip() for line in shown.stderr.decode().splitlines()}
    assert "typer" in imported
    assert not imported & {"prefect", "dvc", "cvxpy", "numba", "pandas"}
