"""`turnback inspect`, its short form, and the common sense that follows a reading."""

import json

import pytest
from toy import both_ways, feed_files, write_feed

import turnback
from turnback.gtfs import Feed
from turnback.pipeline.ingest import read_counts
from turnback.settings import Settings

DAY, CARD = "2030-03-13", "4929123456781234"
HEADER = "date,hour,station,line,entries,exits\n"
COUNTS = HEADER + f"{DAY},7,A Street,red,300,100\n{DAY},8,B Street,red,100,300\n"


@pytest.fixture
def feed(tmp_path):
    """A line from A to C, where B is a station with a platform and an entrance."""
    files = feed_files(both_ways("ABC", range(6 * 3600, 9 * 3600, 600)))
    files["stops"] = (
        "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station\n"
        "A,A Street,45,9.5,,\nC,C Street,45.02,9.5,,\n"
        "BS,B Street,45.01,9.5,1,\nB,B Street,45.01,9.5,0,BS\nB-E1,North side,45.01,9.5,2,BS\n"
    )
    return write_feed(tmp_path / "feed", files)


@pytest.fixture
def inspect(tmp_path, feed):
    def inspect_text(content, **ingest):
        (tmp_path / "counts.csv").write_text(content)
        return turnback.inspect(feed, tmp_path / "counts.csv", {"ingest": ingest})[0]

    return inspect_text


def test_it_gives_each_columns_role_the_days_the_stations_and_the_totals(inspect):
    shown = inspect(COUNTS)
    assert [(column["column"], column["role"]) for column in shown["tables"][0]["columns"]] == [
        *((name, name) for name in ("date", "hour", "station")),
        ("line", "pass_over"),
        *((name, name) for name in ("entries", "exits")),
    ]
    assert (shown["refusal"], shown["days"], shown["by_hour"]) == (None, [DAY], {"7": 300, "8": 100})
    assert shown["totals"] == {"entries": 400, "exits": 400, "journeys": 0}
    assert (shown["stations"]["matched"], shown["stations"]["not_counted"]) == (["A Street", "B Street"], ["C Street"])


def test_it_reads_on_past_unknown_stations_and_quotes_no_card(inspect):
    shown = inspect(COUNTS + f"{DAY},8,Zoo,red,7,0\n{DAY},8,{CARD},red,1,0\n")
    assert (shown["stations"]["not_matched"], shown["totals"]["entries"]) == (["Zoo", "<16 digits>"], 408)
    assert 'row 4, station: no station "Zoo"' in shown["refusal"]
    assert CARD not in json.dumps(shown)
    assert inspect(COUNTS + f"{DAY},8,Zoo,red,7,0\n", ignore="Zoo")["stations"]["left_out"] == ["Zoo"]


def test_an_entrance_counts_for_its_station(inspect):
    shown = inspect(COUNTS.replace("B Street", "B-E1"))
    assert (shown["stations"]["matched"], shown["totals"]["entries"]) == (["A Street", "B Street"], 400)


def test_the_command_changes_nothing_and_init_and_refresh_show_its_short_form(command, tmp_path, feed):
    (tmp_path / "a.csv").write_text(COUNTS)
    (tmp_path / "b.csv").write_text(COUNTS.replace(DAY, "2030-03-14").replace("A Street", "Eh"))
    made = command("init", "W", "--gtfs", feed, "--counts", "a.csv", cwd=tmp_path)
    assert f"In all: {DAY}; 2 stations; 400 entries, 400 exits." in made.stdout

    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    refused = command("-C", "W", "inspect", "../b.csv", cwd=tmp_path)
    assert (refused.returncode, refused.stderr) == (2, "")
    assert "Not in the feed: Eh" in refused.stdout
    assert "07:00   75.0%  ####" in refused.stdout
    tried = command("-C", "W", "inspect", "../b.csv", "--set", "ingest.aliases={Eh: A}", "--json", cwd=tmp_path)
    assert json.loads(tried.stdout)["files"] == turnback.inspect(
        feed, tmp_path / "b.csv", {"ingest": {"aliases": {"Eh": "A"}}}
    )
    assert "Stations: 2. Give --gtfs" in command("inspect", "b.csv", cwd=tmp_path).stdout
    assert {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()} == before

    (tmp_path / "b.csv").write_text(COUNTS.replace(DAY, "2030-03-14"))
    assert "In all: 2030-03-14; 2 stations" in command("-C", "W", "refresh", "../b.csv", cwd=tmp_path).stdout


def whole_day(day=DAY, exits=100, peak=8, stations="ABC", entries=100):
    rows = (
        f"{day},{hour},{at},red,{entries * (1 + (hour == peak))},{exits}\n" for at in stations for hour in range(3, 24)
    )
    return "".join(rows)


@pytest.mark.parametrize(
    ("rows", "finding"),
    [
        (whole_day(), None),
        (whole_day(exits=40), "Entries and exits are far apart: 2030-03-13 has 6,600 entries and 2,520 exits."),
        (whole_day(peak=3), "The peak is at night, from 03:00."),
        (whole_day(stations="AB"), "Many trains call, and nobody enters on any day, at C Street."),
        (
            whole_day("2030-03-11") + whole_day("2030-03-12") + whole_day(entries=200, exits=200),
            "Wednesday 2030-03-13 has +100% entries against others of its kind",
        ),
    ],
    ids=["plausible", "gates apart", "night", "nobody", "twice its kind"],
)
def test_what_is_hard_to_believe_is_said(tmp_path, feed, rows, finding):
    (tmp_path / "counts.csv").write_text(HEADER + rows)
    counts = read_counts(Feed(feed), {"counts.csv": tmp_path / "counts.csv"}, Settings(), tmp_path, tmp_path / "cache")
    assert [found[: len(finding or "")] for found in counts.survey.findings] == [finding] * bool(finding)


def test_an_average_day_far_above_the_dates_is_said(tmp_path, feed):
    (tmp_path / "a.csv").write_text(HEADER + whole_day())
    (tmp_path / "b.csv").write_text("station,entries\nA,100000\nB,98000\n")
    files = {name: tmp_path / name for name in ("a.csv", "b.csv")}
    [finding] = read_counts(Feed(feed), files, Settings(), tmp_path, tmp_path / "cache").survey.findings
    assert finding.startswith('The day "any" has 30.0 times the entries of the day "2030-03-13".')
