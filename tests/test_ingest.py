import gzip
import io
from datetime import date
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from turnback.demand import ingest_counts
from turnback.errors import InputError
from turnback.files import text
from turnback.model.names import StationNames
from turnback.settings import IngestSettings

STATIONS = pd.DataFrame({"station_id": ["007", "SE", "P1", "P2"], "name": ["Majestic", "Sé", "Park", "Park"]})
NAMES = StationNames(STATIONS, STATIONS.assign(stop_id=STATIONS["station_id"]))
CLEAN = "date,hour,origin,destination,count\n2030-03-13,7,Majestic,Sé,1200\n2030-03-14,0,Sé,Majestic,5\n"
JOURNEYS = [
    (date(2030, 3, 13), 7 * 3600, 8 * 3600, "007", "SE", 1200),
    (date(2030, 3, 13), 24 * 3600, 25 * 3600, "SE", "007", 5),
]


@pytest.fixture
def ingest(tmp_path):
    def read(*contents, **settings):
        files = [tmp_path / f"counts{number or ''}.csv" for number in range(len(contents))]
        for file, content in zip(files, contents, strict=True):
            file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ingest_counts(files, NAMES, ZoneInfo("Europe/Rome"), IngestSettings(**settings))

    return read


def rows(counts):
    return list(counts.journeys.itertuples(index=False, name=None))


SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "semicolons": "sep=;\r\n" + CLEAN.replace(",", ";").replace("\n", "\r\n").replace("1200", "1.200,0"),
    "title and empty rows": "Journeys, March\n\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
    "capitals": CLEAN.upper(),
    "spaces": CLEAN.replace(",", " , "),
    "no accents, and ids as numbers": CLEAN.replace("Sé", "se").replace("Majestic", "7"),
    "day first": CLEAN.replace("2030-03-13", "13/03/2030").replace("2030-03-14", "14/03/2030"),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "hours as ranges": CLEAN.replace(",7,", ",07:00-08:00,").replace(",0,", ",00:00-01:00,"),
    "header repeated": CLEAN + CLEAN.splitlines()[0],
    "timestamps": "From,To,Timestamp,Pax\nMajestic,Sé,2030-03-13T06:00Z,1200\nSé,Majestic,2030-03-13T23:00Z,5\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "parquet": pd.read_csv(io.StringIO(CLEAN), parse_dates=["date"]).to_parquet(),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(ingest, content):
    assert rows(ingest(content)) == JOURNEYS


def test_every_row_is_accounted_for(ingest):
    counts = ingest(CLEAN + "2030-03-13,7,Majestic,Sé,34\n2030-03-13,8,Sé,Sé,2\n2030-03-13,9,Sé,Majestic,0\n")
    assert counts.rows["counts.csv"] == {
        "read": 5,
        "no passengers": 1,
        "same station at both ends": 1,
        "added to a row for the same journey": 1,
        "kept": 2,
    }
    assert counts.journeys["passengers"].sum() == 1239


def test_settings_name_columns_and_stations(ingest):
    content = CLEAN.replace("count", "n").replace("Majestic", "Bus Stand")
    assert rows(ingest(content, columns={"count": "N"}, aliases={"bus stand": "Majestic"})) == JOURNEYS


def test_the_gate_comes_from_the_setting_or_the_heading_or_is_said_to_be_assumed(ingest):
    assert ingest(CLEAN, time_is="exit").time_is == "exit"
    assert ingest(CLEAN.replace("hour", "Exit hour")).time_is == "exit"
    assumed = ingest(CLEAN)
    assert assumed.time_is == "entry"
    assert "ingest.time_is" in assumed.notes[0]


def test_the_period_of_a_row_is_the_step_between_times(ingest):
    journeys = ingest(CLEAN.replace("hour", "time").replace(",7,", ",07:15,")).journeys
    assert set(journeys["end_s"] - journeys["start_s"]) == {900}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            CLEAN.replace("Sé,Majestic", "Sé,Majestik"),
            r'counts.csv, row 3.*"Majestik". Did you mean "Majestic".*aliases',
        ),
        ("Title\n\n" + CLEAN.replace(",5", ",five"), 'row 5, count: "five" is not a number'),
        (CLEAN.replace("Majestic", "Park"), "could be any of the stations P1, P2"),
        (CLEAN.replace("count", "n"), "no column for the count .* ingest.columns.count"),
        (CLEAN.replace("hour", "h"), "no time"),
        (CLEAN.replace("2030-03-13", "01/03/2030").replace("2030-03-14", "02/03/2030"), "ingest.date_order"),
        (CLEAN.replace("1200", "1,200"), "row 2: the cells do not fit the header"),
        (CLEAN.replace(",5", ",5,6,7,8"), "row 3: the cells do not fit the header"),
        (CLEAN.replace(",5", ',"5'), "row 3: the cells do not fit the header"),
        (CLEAN.replace("1200", "1e12"), "limit of 30,000,000"),
        (CLEAN.splitlines()[0], "no rows"),
        ("", "empty"),
        (bytes(range(256)), "not text"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else value[-30:],
)
def test_bad_counts_are_explained(ingest, content, message):
    with pytest.raises(InputError, match=message):
        ingest(content)


def test_files_may_share_a_day_but_not_a_journey(ingest):
    header, first, second = CLEAN.splitlines()
    assert rows(ingest(f"{header}\n{first}", f"{header}\n{second}")) == JOURNEYS
    with pytest.raises(InputError, match=r"counts.csv and counts1.csv both count .* on 2030-03-13"):
        ingest(CLEAN, f"{header}\n{first}")


def test_what_unpacks_past_the_limit_is_refused(ingest, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MB"):
        ingest(gzip.compress(CLEAN.encode() * 20_000))
