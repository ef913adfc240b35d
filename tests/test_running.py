"""What is fitted to the trains as they ran, the score of such a day, and both in a workspace."""

import re
import shutil
from datetime import date

import pandas as pd
import pytest
from forked import as_json
from toy import HOUR, both_ways, days_of_counts, feed_files, plan_of, small_metro, stop_visits, write_feed

import turnback
from turnback.examples import boston, city, city_movements
from turnback.model import Plan
from turnback.movements.measures import service_measures
from turnback.pipeline.as_run import score_as_run
from turnback.pipeline.chain import open_chain
from turnback.report.running import tight_and_slack
from turnback.settings import Settings


def test_the_fit_recovers_the_roughness_that_made_the_records(tmp_path):
    """A tenth of the calls are missing. About 35 hold-ups can be seen, so their figures are the least exact."""
    feed, counts, movements = (tmp_path / name for name in ("feed", "counts", "movements"))
    city.write_city(feed, counts)
    city_movements.write_city_movements(feed, counts, movements)
    fitted = turnback.read(feed, counts, settings=city.SETTINGS, movements=movements).instance.roughness
    true = city_movements.ROUGHNESS
    for key in ("shortest_stop_s", "stop_s_per_passenger", "stop_noise_s", "run_reserve"):
        assert getattr(fitted, key) == pytest.approx(getattr(true, key), rel=0.05)
    assert fitted.hold_up_s == pytest.approx(true.hold_up_s, rel=0.3)
    assert fitted.hold_ups * fitted.hold_up_s == pytest.approx(true.hold_ups * true.hold_up_s, rel=0.3)


def test_bostons_calls_are_all_accounted_for_and_its_trains_are_rougher_than_the_default(data):
    folder = data / "boston"
    files = [folder / name for name in boston.MOVEMENTS]
    chosen = {"rough_day": {"hold_up_s": 180}}
    instance = turnback.read(
        folder / boston.FEED, folder / boston.COUNTS, "2014-02-11", chosen, movements=files
    ).instance
    notes, account = " ".join(instance.notes), next(note for note in instance.notes if note.startswith("Calls of"))
    assert sum(int(count.replace(",", "")) for count in re.findall(r"[:;] ([\d,]+)", account)) == 17_280, (
        "the file's rows"
    )
    assert "dwells are taken to be the feed's" in notes and "keep their defaults: run_reserve" in notes
    assert instance.roughness.stop_noise_s > 8
    assert instance.roughness.hold_up_s == 180 and "Your own values under rough_day win" in notes


STARTS_S = range(6 * HOUR, 11 * HOUR + 1, 600)
FEED_TRIPS = both_ways("ABCDE", STARTS_S) + both_ways("FCG", STARTS_S, "blue")


def run_times_s(plan, start, end):
    moves = plan.moves().query("from_station == @start and to_station == @end")
    return set(moves["arrive_s"] - moves["leave_s"])


def test_on_request_plans_have_the_fitted_times_and_few_records_lean_on_the_feed(tmp_path):
    feed, counts = small_metro(tmp_path)
    few_on_blue = stop_visits("2030-03-05", both_ways("FCG", [8 * HOUR], "blue", run_s=350)).partition("\n")[2]
    (file := tmp_path / "visits.csv").write_text(stop_visits("2030-03-05", FEED_TRIPS[:62]) + few_on_blue)
    usual = turnback.read(feed, counts, movements=file).instance
    assert run_times_s(usual.timetable, "B", "C") == {240}
    assert "4 of 12 segments have fewer than 10 recorded runs" in " ".join(usual.notes)
    study = turnback.read(feed, counts, settings={"movements": {"use_running_times": True}}, movements=file)
    plan = study.solve(moves_per_trip=100).plan
    assert study.check(plan).empty
    for timetable in (plan, study.instance.timetable):
        # One record of 350 s counts a tenth against the feed's 240 s, and times change in steps of 5 s.
        assert [run_times_s(timetable, *ends) for ends in ("BC", "CB", "FC")] == [{280}, {240}, {250}]
    later = turnback.read(feed, counts, date(2030, 3, 5), movements=file).instance
    assert "No movements were recorded before 2030-03-05" in " ".join(later.notes)


def test_a_feed_that_allows_more_time_in_the_peak_is_not_called_tight_there(tmp_path):
    trips = both_ways("ABCDE", range(6 * HOUR, 8 * HOUR - 1800, 300)) + both_ways(
        "ABCDE", [8 * HOUR, 8 * HOUR + 600], run_s=300
    )
    (file := tmp_path / "visits.csv").write_text(stop_visits("2030-03-05", trips))
    (counts := tmp_path / "counts.csv").write_text("date,hour,origin,destination,count\n2030-03-05,7,A,E,500\n")
    with open_chain(
        write_feed(tmp_path / "feed", feed_files(trips)), {"counts": counts}, movements={"visits": file}
    ) as chain:
        lists = tight_and_slack(chain.running(Settings(), None), chain.service_day(Settings(), None).network)
    assert ([(row["From"], row["To"]) for row in lists["tight"]], lists["slack"]) == ([("B Street", "C Street")], [])


@pytest.mark.parametrize("hours", [("00", "99"), ("08", "99"), ("00", "09")])
def test_punctual_trains_lose_nothing_even_if_only_some_hours_are_recorded(tmp_path, hours):
    feed, counts = small_metro(tmp_path)
    header, *rows = stop_visits("2030-03-06", FEED_TRIPS, slower_s=0).splitlines()
    (file := tmp_path / "visits.csv").write_text(
        "\n".join([header, *(row for row in rows if hours[0] <= row[-8:] < hours[1])])
    )
    settings, day = Settings(), date(2030, 3, 6)
    with open_chain(feed, {"counts.csv": counts}, movements={"visits.csv": file}) as chain:
        instance, calls = chain.instance(settings, day), chain.movements(settings).day(str(day))
        figures = score_as_run(instance.timetable, instance, chain.counted_days(settings, day), calls, 0).figures
    assert figures["mean_wait_min"] == pytest.approx(figures["with_punctual_trains_min"], abs=1e-3)
    assert (figures["punctuality"], figures["regularity"], figures["excess_wait_min"]) == (1, 1, 0)


def test_the_operators_measures_on_a_case_worked_by_hand():
    """Trains are due every 10 min. The second of three leaves 6 min late, so the headways are 16 and 4 min."""
    planned, really = (
        plan_of(both_ways("AB", starts_s)[:3]).moves().assign(boarded=10)
        for starts_s in ([0, 600, 1200], [0, 960, 1200])
    )
    waited_min = (16**2 + 4**2) / 2 / 20
    measures = service_measures(planned, really, (0, HOUR))
    assert measures == pytest.approx(
        {"punctuality": 2 / 3, "regularity": 0, "excess_wait_min": waited_min - 5}, abs=1e-4
    )
    assert service_measures(planned, planned, (0, HOUR)) == {"punctuality": 1, "regularity": 1, "excess_wait_min": 0}


def test_movements_come_into_a_workspace_and_leave_it(command, workspace, tmp_path, browser):
    graph, plan = (workspace / "dvc.yaml").read_text(), Plan.load(workspace / "results/tables")
    assert "no movements" in command("-C", workspace, "as-run").stderr
    (bad := tmp_path / "bad.csv").write_text("train,station,time\n1,A,2030-03-07 08:00\n")
    assert "too few trains can be followed" in command("-C", workspace, "refresh", bad).stderr
    assert not (workspace / "data/raw/movements").exists()

    # The plan for 7 March runs, with a slow segment. A night finds the day's counts and records in the inbox.
    trips = [{"calls": calls.iloc[:, :4].to_numpy().tolist()} for _, calls in plan.stop_times.groupby("trip_id")]
    (inbox := workspace / "inbox").mkdir(exist_ok=True)
    (inbox / "stop_visits.csv").write_text(stop_visits("2030-03-07", trips, slower_s=200))
    (inbox / "counts.csv").write_text(days_of_counts(7))
    night = command("-C", workspace, "nightly", "--once")
    assert (night.returncode, night.stderr) == (0, "")
    first, second = as_json("-C", workspace, "history")["runs"]
    as_run = first["actual"]["as_run"]
    assert as_run["promised_min"] == first["expected"]["rough_day"]["mean_wait_min"]
    parts = as_run["promised_min"] + as_run["forecast_missed_min"] + as_run["running_lost_min"]
    assert parts == pytest.approx(as_run["mean_wait_min"], abs=1e-3) and as_run["running_lost_min"] > 0.3
    assert as_run["lines"]["blue"]["punctuality"] == 1 > as_run["lines"]["red"]["punctuality"]
    shown = as_json("-C", workspace, "as-run")
    assert (shown["run"], shown["mean_wait_min"]) == (first["id"], as_run["mean_wait_min"])
    assert as_json("-C", workspace, "audit", second["id"])["first_difference"] is None
    fitted = pd.read_parquet(workspace / "results/tables/running_times.parquet")
    assert set(fitted.query("from_station == 'B' and to_station == 'C'")["run_s"]) == {440}

    (corrected := tmp_path / "stop_visits.csv").write_text(stop_visits("2030-03-07", trips, slower_s=0))
    taken_in = command("-C", workspace, "refresh", corrected).stdout
    assert "This replaces refresh-0001/stop_visits.csv" in taken_in and "same station" not in taken_in

    page = browser.new_page()
    page.goto((workspace / "results/report.html").as_uri())
    page.wait_for_selector("body[data-ready]")
    assert page.locator("#tight tbody tr").first.inner_text().split("\t")[:2] == ["B Street", "C Street"]
    page.goto(f"file://{shown['report']}")
    page.wait_for_selector("body[data-ready]")
    assert page.locator(".legendtext", has_text="planned").count() == 2

    assert "movements" in re.search(r"turnback-stage instance\n.*\n(.*)", (workspace / "dvc.yaml").read_text())[1]
    shutil.rmtree(workspace / "data/raw/movements")
    assert "dvc checkout" in command("-C", workspace, "run").stderr
    (workspace / "data/raw/movements.dvc").unlink()
    assert command("-C", workspace, "run").returncode == 0
    assert (workspace / "dvc.yaml").read_text() == graph
    assert (workspace / "results/report.html").read_text().count("tight-and-slack") == 0
