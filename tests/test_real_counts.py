"""The operators' files as issued, and the figures that the data's README gives for them."""

import json
import shutil
from contextlib import ExitStack
from datetime import date

import gtfs_guru
import numpy as np
import pandas as pd
import pytest

from turnback.demand.backtest import METHODS, backtest_forecast
from turnback.demand.binning import by_hour
from turnback.demand.destinations import estimate_journeys
from turnback.examples import bart, bart_2013
from turnback.pipeline.chain import open_chain
from turnback.settings import Settings

AUGUST, SEPTEMBER, JOURNEYS = (
    "august-station-hourly.xlsx",
    "september-station-hourly.xlsx",
    "stationpair-hourly.parquet",
)


def error(guess, truth):
    return abs(guess - truth).sum() / truth.sum()


@pytest.fixture(scope="module")
def settings(data):
    aliases = dict(pd.read_csv(data / "bengaluru/station-names.csv", sep=";").to_numpy())
    return Settings(ingest={"aliases": aliases, "time_is": "exit"})


@pytest.fixture(scope="module")
def read(data):
    folder = data / "bengaluru"
    with ExitStack() as stack:
        yield lambda *names: stack.enter_context(open_chain(folder / "gtfs", {name: folder / name for name in names}))


@pytest.mark.parametrize("name", [AUGUST, SEPTEMBER])
def test_the_workbooks_are_read_to_the_passenger(data, read, settings, name):
    counts = read(name).counts(settings)
    gates = pd.concat(counts.day(day).gates for day in counts.survey.dates)
    sheets = pd.read_excel(data / "bengaluru" / name, sheet_name=None, engine="openpyxl").values()
    assert list(gates.groupby("gate")["passengers"].sum()) == [sheet["TOTAL"].sum() for sheet in sheets]


def test_entries_and_destinations_of_12_august_are_recovered(read, settings):
    journeys, gates = (read(name).counted_days(settings, None) for name in (JOURNEYS, AUGUST))
    before, day = journeys.day("2025-08-11"), journeys.day("2025-08-12")
    entries = by_hour(gates.day("2025-08-12").entries)
    assert error(by_hour(day.entries)[:, :24], entries[:, :24]) <= 0.05
    table, exits = journeys.counts.day("2025-08-12").journeys, np.zeros_like(entries)
    np.add.at(exits, (journeys.routes.number(table["destination"]), table["start_s"] // 3600), table["passengers"])
    for older, limit in ((None, 0.45), (before.matrix, 0.10)):
        estimate = estimate_journeys(entries, exits, journeys.journey_s, journeys.routes.legs, older)
        assert error(estimate.sum(axis=2), day.matrix) <= limit


def test_augusts_journeys_are_the_older_matrix_for_september(read, settings):
    assert "from an older matrix" in " ".join(read(SEPTEMBER, JOURNEYS).instance(settings, None).notes)


def test_septembers_workbook_alone_gives_a_forecast_and_a_plan(command, data, tmp_path):
    folder = data / "bengaluru"
    aliases = f"ingest.aliases={folder / 'station-names.csv'}"
    assert (
        command(
            "init", tmp_path, "--gtfs", folder / "gtfs", "--counts", folder / "sept*.xlsx", "--set", aliases
        ).returncode
        == 0
    )
    scores = json.loads(
        command("-C", tmp_path, "backtest", "--from", "2025-09-15", "--forecast-only", "--json").stdout
    )["forecast"]["all"]
    assert scores["forecast"] <= 0.095
    assert scores["same day last week"] == pytest.approx(0.115, abs=0.001)
    result = command("-C", tmp_path, "run", "--set", "solve.moves_per_trip=300")
    assert (result.returncode, result.stderr) == (0, "")
    assert json.loads((tmp_path / "results/metrics.json").read_text())["plan"]["faults"] == 0


def test_the_forecast_on_bostons_gates_is_no_worse_than_the_simple_ones(data):
    with open_chain(data / "boston/gtfs", {"gates.csv.gz": data / "boston/gates.csv.gz"}) as chain:
        sums = (
            backtest_forecast(chain.counted_days(Settings(), None), date(2014, 2, 9), None).drop(columns="date").sum()
        )
    errors = sums[list(METHODS)] / sums["entries"]
    assert errors["forecast"] == errors.min() == pytest.approx(0.130, abs=0.002)


def open_barts_workbook(folder, scratch):
    """Returns a chain on BART's workbook of 2013 with an assumed profile, and the settings that go with it."""
    profile = bart_2013.write_profile(scratch)
    files = {"od.xlsx": folder / bart_2013.COUNTS, profile.name: profile}
    return open_chain(folder / bart.FEED, files), Settings.model_validate(bart_2013.settings(folder))


def test_the_bart_example_still_takes_a_folder_with_only_the_workbook(command, data, tmp_path):
    (tmp_path / "old").mkdir()
    for name in (bart.FEED, bart_2013.COUNTS, "station-key.csv"):
        shutil.copy(data / "bart" / name, tmp_path / "old")
    assert command("init", tmp_path / "W", "--example", "bart", "--data", tmp_path / "old").returncode == 0
    assert {file.name for file in tmp_path.glob("W/data/raw/counts/*")} == {bart_2013.COUNTS, "assumed-profile.csv"}


def test_barts_workbook_is_read_the_right_way_round_without_its_totals(data, tmp_path):
    opening, settings = open_barts_workbook(data / "bart", tmp_path)
    with opening as chain:
        counts = chain.counts(settings)
        journeys = counts.day("weekday").journeys.set_index(["origin", "destination"])["passengers"]
    sheet = pd.read_excel(data / "bart/ridership-june-2013.xlsx", header=1, index_col=0, engine="openpyxl").iloc[
        :44, :44
    ]
    assert (journeys["RICH", "DELN"], journeys["DELN", "RICH"]) == (sheet.loc["EN", "RM"], sheet.loc["RM", "EN"])
    assert journeys.sum() == pytest.approx(sheet.to_numpy().sum() - np.trace(sheet))
    assert counts.survey.day_types == ["any", "saturday", "sunday", "weekday"]


def test_barts_workbook_is_spread_over_the_day_by_the_profile(data, tmp_path):
    opening, settings = open_barts_workbook(data / "bart", tmp_path)
    with opening as chain:
        weekday = chain.counts(settings).day("weekday").journeys["passengers"].sum()
        flows = chain.demand(settings, date(2018, 7, 11)).demand.flows()
    at_eight = flows["passengers"][flows["start_s"] // 3600 == 8].sum()
    assert flows["passengers"].sum() == pytest.approx(weekday, rel=0.02)
    assert at_eight == pytest.approx(0.12 * weekday, rel=0.05)


def test_barts_plan_waits_less_than_its_own_timetable(command, data, tmp_path):
    assert command("init", tmp_path, "--example", "bart", "--data", data / "bart").returncode == 0
    result = command("-C", tmp_path, "run", "--set", "solve.effort=quick", "--json")
    metrics = json.loads(result.stdout)
    assert metrics["date"] == "2018-07-11"
    assert metrics["feed"]["journeys_all_day"] == pytest.approx(412_000, rel=0.02)
    assert (metrics["plan"]["faults"], metrics["plan"]["only_reported"], len(metrics["plan"]["lines"])) == (0, {}, 6)
    assert metrics["plan_over_feed"]["mean_wait_min"] < 1
    assert metrics["plan"]["trips"] == metrics["feed"]["trips"]
    assert max(metrics["plan"]["stranded"], metrics["feed"]["stranded"]) <= 400
    assert metrics["plan"]["left_behind"] < metrics["feed"]["left_behind"] / 2
    assert [notice.code for notice in gtfs_guru.validate(str(tmp_path / "results/gtfs.zip")).errors()] == []
