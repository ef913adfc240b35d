"""Files of counts in every shape and spelling, read into tables that were worked out by hand."""

import gzip
import io
import zipfile
from datetime import date, time
from itertools import pairwise

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from toy import counts_of

from turnback.counts import day as day_module
from turnback.counts import ingest as ingest_module
from turnback.errors import InputError
from turnback.support.files import text

STATIONS = pd.DataFrame(
    {"station_id": ["007", "SE", "P1", "P2"], "name": ["Majestic", "Sé", "Park", "Park"], "code": ["MJ", "", "", ""]}
)
HOUR, DAY = 3600, "2030-03-13"
CLEAN = "date,hour,origin,destination,count\n2030-03-13,7,Majestic,Sé,1200\n2030-03-14,0,Sé,Majestic,5\n"
JOURNEYS = [(7 * HOUR, 8 * HOUR, "007", "SE", "entry", 1200), (24 * HOUR, 25 * HOUR, "SE", "007", "entry", 5)]
PROFILE = "time,share\n07:00,0.75\n08:00,0.25\n"


@pytest.fixture
def ingest(tmp_path):
    """Reads files from their contents, with settings. Files without a name are counts.csv, counts1.csv and so on."""

    def read(*unnamed, named=None, **chosen):
        files = {f"counts{number or ''}.csv": content for number, content in enumerate(unnamed)}
        return counts_of(tmp_path, files | (named or {}), STATIONS, **chosen)

    return read


def rows(counts, table="journeys", day=DAY):
    """Returns the rows of one of a day's tables, as sorted tuples."""
    return sorted(getattr(counts.day(day), table).itertuples(index=False, name=None))


def workbook(**sheets):
    """Returns the bytes of a workbook with these rows in each sheet."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(content)
    return content.getvalue()


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "a stray byte": CLEAN.encode().replace(b"\xc3\xa9", b"\xe9", 1),
    "code page": CLEAN.encode("cp1252"),
    "semicolons": "sep=;\r\n" + CLEAN.replace(",", ";").replace("\n", "\r\n").replace("1200", "1.200,0"),
    "title and empty rows": "Journeys, March\n\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
    "capitals": CLEAN.upper(),
    "spaces": CLEAN.replace(",", " , "),
    "no accents, and ids as numbers": CLEAN.replace("Sé", "se").replace("Majestic", "7"),
    "codes and numbered names": CLEAN.replace("Sé", "12-Sé").replace("Majestic", "mj"),
    "day first": CLEAN.replace("2030-03-13", "13/03/2030").replace("2030-03-14", "14/03/2030"),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "hours as ranges": CLEAN.replace(",7,", ",07:00-07:59,").replace(",0,", ",00:00-00:59,"),
    "header repeated": CLEAN + CLEAN.splitlines()[0],
    "a row of totals": CLEAN + "Total,,,,1205\n",
    "rows twice": CLEAN + CLEAN,
    "service dates": CLEAN.replace("date", "service date").replace("03-14", "03-13"),
    "timestamps": "From,To,Timestamp,Pax\nMajestic,Sé,2030-03-13T06:00Z,1200\nSé,Majestic,2030-03-13T23:00Z,5\n",
    "wide": "date,from,to,0,7\n2030-03-13,Majestic,Sé,,1200\n2030-03-14,Sé,Majestic,5,0\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(**{"export/a.csv": CLEAN, "README.txt": "Hello", "__MACOSX/a.csv": "\0"}),
    "parquet": pd.read_csv(io.StringIO(CLEAN), parse_dates=["date"]).to_parquet(),
    "workbook": workbook(
        notes=[["Exported by the gates"]],
        data=[
            ["Journeys"],
            [],
            [None, "Date", "Time", "From", "To", "Count"],
            [None, date(2030, 3, 13), time(7), 7, "Sé", 1200],
            [None, date(2030, 3, 14), time(0), "Sé", 7, 5],
        ],
    ),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(ingest, content):
    assert rows(ingest(content)) == JOURNEYS


GATES = [
    (7 * HOUR, 8 * HOUR, "007", "entry", 30),
    (7 * HOUR, 8 * HOUR, "SE", "exit", 20),
    (8 * HOUR, 9 * HOUR, "SE", "entry", 4),
]
GATES_AS = {
    "long": f"date,hour,station,entries,exits\n{DAY},7,Majestic,30,0\n{DAY},7,Sé,0,20\n{DAY},8,Sé,4,\n",
    "by direction": f"day,time,stop,Richtung,count\n{DAY},7:00,7,IN,30\n{DAY},7:00,SE,out,20\n{DAY},8:00,SE,in,4\n",
    "TIDES": "service_date,stop_id,time_period_start,time_period_end,total_entries,total_exits,number_of_transactions\n"
    f"{DAY},007,{DAY}T07:00:00+01:00,{DAY}T08:00:00+01:00,30,NA,31\n"
    f"{DAY},SE,{DAY}T07:00:00+01:00,{DAY}T07:59:59+01:00,0,20,20\n{DAY},SE,{DAY}T07:00:00Z,{DAY}T08:00:00Z,4,0,4\n",
    "wide in time": f"date,station,in_07,in_08,out_07\n{DAY},Majestic,30,0,0\n{DAY},Sé,0,4,20\n",
    "wide in stations": f"time,action,Majestic,Sé,Total\n{DAY} 7:00,entry,30,0,30\n{DAY} 7:00,exit,0,20,20\n"
    f"{DAY} 8:00,entry,0,4,4\n",
    "a sheet each": workbook(
        Entries=[["Date", "Station", "H07", "H08", "Total"], [DAY, "1-Majestic", 30, 0, 30], [DAY, "2-Sé", 0, 4, 4]],
        Exits=[["Date", "Station", "H07", "H08", "Total"], [DAY, "2-Sé", 20, 0, 20], [DAY, "Total", 20, 0, 20]],
    ),
}


@pytest.mark.parametrize("content", GATES_AS.values(), ids=GATES_AS)
def test_entries_and_exits_read_the_same_in_every_shape(ingest, content):
    counts = ingest(content)
    assert (rows(counts, "gates"), counts.survey.findings) == (GATES, [])


MATRIX_AS = {
    "from and to": "from\\to,Majestic,Sé,P1\nMajestic,1,10,0\nSé,20,2,5\nP1,0,0,0\n",
    "to and from": "Destination / Origin;Majestic;Sé;P1\nMajestic;1;20,0;0\nSé;10;2;0\nP1;0;5;0\n",
    "totals name the gates": ",MJ,Sé,P1,Exits\nMJ,1,20,0,21\nSé,10,2,0,12\nP1,0,5,0,5\nEntries,11,27,0,38\n",
    "a title over the columns": "Average day\n,Entry station\n,7,SE,P1,Total\n7,1,20,0,21\nSE,10,2,0,12\nP1,0,5,0,5\n",
    "as a list": "origin,destination,trips\nMajestic,Sé,10\nSé,Majestic,20\nSé,P1,5\n",
}


@pytest.mark.parametrize("content", MATRIX_AS.values(), ids=MATRIX_AS)
def test_a_matrix_is_read_the_right_way_round_without_its_totals(ingest, content):
    counts = ingest(content, PROFILE)
    assert [row[2:4] + row[5:] for row in rows(counts, day="any")] == [
        ("007", "SE", 10),
        ("SE", "007", 20),
        ("SE", "P1", 5),
    ]
    assert rows(counts, "profile", "any") == [(7 * HOUR, 8 * HOUR, 0.75), (8 * HOUR, 9 * HOUR, 0.25)]


def test_the_date_of_an_export_is_not_that_of_its_counts(ingest):
    assert ingest("Exported: 2021-03-12\norigin,Majestic,Sé\nMajestic,0,9\nSé,4,0\n", PROFILE).survey.dates == []


def test_what_was_assumed_is_shown_and_can_be_corrected_for_one_file(ingest):
    files = {
        "m.csv": MATRIX_AS["from and to"].replace("from\\to", ""),
        "g.csv": f"time,station,count\n{DAY} 7:00,Sé,3\n",
    }
    notes = " ".join(ingest(CLEAN, named=files).survey.notes())
    assert all(f"ingest.{key}" in notes for key in ("time_is", "gate", "rows_are", "bin_s"))
    chosen = {"g.*": {"gate": "exit"}, "m.csv": {"rows_are": "destinations", "day": "sunday"}}
    counts = ingest(CLEAN, named=files, time_is="exit", files=chosen)
    assert (rows(counts)[0][4], rows(counts, "gates")[0][3], rows(counts, day="sunday")[0][5]) == ("exit", "exit", 20)


CARD = "4929123456781234"
TAPS = f"""transaction_id,service_date,event_timestamp,amount,fare_action,stop_id,num_riders,fare_media_id,token_id
1,{DAY},{DAY}T23:50:10,2,Enter,007,2,Bank card,{CARD}
2,{DAY},{DAY}T07:01:00,9,Add,,,Bank card,{CARD}
3,{DAY},{DAY}T07:02:30,2,Enter,SE,,Bank card,b
4,{DAY},{DAY}T07:20:00,0,Exit,007,,Bank card,b
5,{DAY},{DAY}T09:00:00,2,Enter,007,,Bank card,b
6,{DAY},{DAY}T09:00:00,2,Enter,BUS,,Bank card,c
7,{DAY},2030-03-14T00:15:00,0,Exit,SE,2,Bank card,{CARD}
"""
PAIRED = [(7 * HOUR, 7 * HOUR + 900, "SE", "007", "entry", 1), (85_500, 86_400, "007", "SE", "entry", 2)]


def test_taps_are_paired_by_card_across_midnight_and_files(ingest):
    header, *lines = TAPS.splitlines()
    for parts in ([lines], [lines[:-1], lines[-1:]], [lines, lines], [lines[:5], lines[2:]], [lines + lines]):
        counts = ingest(*("\n".join([header, *part]) for part in parts))
        assert rows(counts) == PAIRED
        assert counts.day(DAY).gates.groupby("gate")["passengers"].sum().to_dict() == {"entry": 4, "exit": 3}
        assert counts.survey.account["taps without a partner"] == 1


def test_every_row_is_accounted_for(ingest):
    extra = f"{DAY},7,Majestic,Sé,34\n{DAY},8,Sé,Sé,2\n{DAY},9,Sé,Majestic,0\n{DAY},9,Sé,P1,-4\n{DAY},9,Depot,P1,8\n"
    counts = ingest(CLEAN + extra, TAPS.replace("-03-1", "-04-1"), ignore="depot")
    journeys, taps = (source.rows for source in counts.survey.sources)
    assert journeys == {
        "read": 7,
        "at a station that is left out": 1,
        "same station at both ends": 1,
        "negative or no count": 1,
        "no passengers": 1,
        "kept": 3,
    }
    assert taps == {"read": 7, "neither an entry nor an exit": 1, "at a station that is left out": 1, "kept": 5}
    assert counts.day(DAY).journeys["passengers"].sum() == 1239
    assert "counts.csv: negative counts, which are left out: 1." in counts.survey.findings


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 5), st.integers(0, 3000), st.sampled_from(["in", "out"]), st.sampled_from(["MJ", "SE"])
        ),
        min_size=1,
        unique_by=lambda tap: tap[:2],
    )
)
def test_pairing_equals_a_plain_version_however_the_work_is_cut_up(tmp_path_factory, taps):
    taps = [(9, 0, "in", "SE"), *taps]
    expected = sum(
        card == next_card and (gate, next_gate) == ("in", "out") and stop != next_stop
        for (card, _, gate, stop), (next_card, _, next_gate, next_stop) in pairwise(sorted(taps))
    )
    lines = [
        f"c{card},{pd.Timestamp(DAY + ' 08:00') + pd.Timedelta(seconds=at)},{gate},{stop}"
        for card, at, gate, stop in taps
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "BLOCK_BYTES", 128)
        patch.setattr(day_module, "TAPS_AT_ONCE", 7)
        counts = counts_of(
            tmp_path_factory.mktemp("taps"), {"t.csv": "\n".join(["card,time,action,station", *lines])}, STATIONS
        )
    assert counts.day(DAY).journeys["passengers"].sum() == expected
    assert counts.day(DAY).gates["passengers"].sum() == len(taps)


def test_time_is_right_across_zones_and_clock_changes(ingest):
    """In Rome the clocks go from 02:00 to 03:00 on 31 March 2030."""
    content = "time,station,entries\n2030-03-31T00:30Z,SE,1\n2030-03-31T01:30Z,SE,2\n2030-03-31T06:00Z,SE,3\n"
    for counts in (
        ingest(content, day_starts="04:00"),
        ingest(content.replace("Z", ""), day_starts="04:00", time_zone="utc"),
    ):
        assert [row[0] / HOUR for row in rows(counts, "gates", "2030-03-30")] == [25.5, 26.5]
        assert [row[0] / HOUR for row in rows(counts, "gates", "2030-03-31")] == [8]


def test_a_late_row_settles_the_order_of_day_and_month(ingest, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2048)
    lines = [f"{day:02}/03/2030 {hour}:00,SE,1" for day in range(1, 14) for hour in range(5, 23)]
    assert ingest("\n".join(["time,station,entries", *lines])).dates == [date(2030, 3, day) for day in range(1, 14)]


def test_a_corrected_day_replaces_the_first_export_and_is_reported(ingest):
    header, first, second = CLEAN.splitlines()
    assert rows(ingest(f"{header}\n{first}", f"{header}\n{second}")) == JOURNEYS
    files = {"corrected.csv": f"{header}\n{first.replace('1200', '900')}", "march.csv": CLEAN}
    counts = ingest(named=files)
    assert [row[-1] for row in rows(counts)] == [900, 5]
    assert counts.survey.findings == ["march.csv: passengers whom corrected.csv counts anew: 1,200."]
    assert [row[-1] for row in rows(ingest(named=files, overlaps="add"))] == [2100, 5]


def month(changes=None):
    """Returns a file of 100 entries for each day, station and hour. `changes` may alter that mapping first."""
    counted = {
        (day, station, hour): 100 for day in range(4, 23) for station in ("MJ", "SE", "P1") for hour in range(6, 20)
    }
    lines = [f"2030-03-{day:02},{station},{hour},{n}" for (day, station, hour), n in (changes or dict)(counted).items()]
    return "\n".join(["date,station,hour,entries", *lines])


def test_missing_days_festivals_new_stations_and_silent_gates_are_reported(ingest):
    def changes(counted):
        kept = {key: n for key, n in counted.items() if key[0] != 6 and not (key[1] == "P1" and key[0] < 11)}
        return {key: n * (1.5 if key[0] == 14 else 1) for key, n in kept.items()} | {(19, "SE", 8): 0, (19, "SE", 9): 0}

    assert ingest(month()).survey.findings == []
    assert [finding.split(". ")[0] for finding in ingest(month(changes)).survey.findings] == [
        "There are no counts of 2030-03-06.",
        "Thursday 2030-03-14 has +50% entries against others of its kind: a festival, or a fault.",
        "New from 2030-03-11: Park",
        "Silent on 2030-03-19 from 08:00 to 10:00: Sé.",
    ]


def test_adding_a_day_reads_only_that_day(ingest, monkeypatch):
    files = {f"{day}.csv": f"time,station,entries\n2030-03-{day} 07:00,SE,{day}\n" for day in range(10, 20)}
    ingest(named=files)
    opened, read_file = [], ingest_module.read_file
    monkeypatch.setattr(
        ingest_module, "read_file", lambda path, *rest: opened.append(path.name) or read_file(path, *rest)
    )
    counts = ingest(
        named=files | {"20.csv": files["19.csv"].replace("19", "20"), "13.csv": files["13.csv"] + f"{DAY} 08:00,SE,1"}
    )
    assert opened == ["13.csv", "20.csv"]
    assert (len(counts.dates), len(rows(counts, "gates"))) == (11, 2)


def test_settings_name_columns_and_stations(ingest):
    content = CLEAN.replace("count", "n").replace("Majestic", "4-Bus Stand")
    aliases = {"bus stand": "KBS", "KBS": "Majestic", "unused": "Nowhere"}
    assert rows(ingest(content, columns={"count": "N"}, aliases=aliases)) == JOURNEYS


def test_the_period_of_a_row_is_the_step_between_times(ingest):
    assert {
        end - start for start, end, *_ in rows(ingest(CLEAN.replace("hour", "time").replace(",7,", ",07:15,")))
    } == {900}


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
        (CLEAN.replace("origin", "a").replace("destination", "b"), "ingest.columns.origin|header"),
        (CLEAN.replace("hour", "q"), 'column "q" holds figures'),
        (f"date,station,entries\n{DAY},SE,4", "no time of day.*ingest.columns.time.*profile"),
        (CLEAN.replace("2030-03-13", "01/03/2030").replace("2030-03-14", "02/03/2030"), "ingest.date_order"),
        (CLEAN.replace("1200", "1.200"), "ingest.decimal"),
        (CLEAN.replace("1200", "1,200"), "row 2: the cells do not fit the header"),
        (CLEAN.replace(",5", ",5,6,7,8"), "row 3: the cells do not fit the header"),
        (CLEAN.replace(",5", ',"5'), "row 3: the cells do not fit the header"),
        (CLEAN.replace("1200", "1e12"), "limit of 30,000,000"),
        (TAPS.replace("Enter", "1"), 'row 2, fare_action: "1" .* ingest.actions'),
        (MATRIX_AS["from and to"].replace("Sé", "Sea Side"), 'no station "Sea Side"'),
        (CLEAN.splitlines()[0], "no rows"),
        ("", "empty"),
        (bytes(range(256)), "not text"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (CLEAN.replace("Sé", "西直门").encode("gbk"), "its encoding could be"),
        ("Majestic,Sé\n0,12\n7,0\n", "no column for the time"),
        (SAVED_AS["zip"][:-30], "damaged"),
        (SAVED_AS["parquet"][:-30], "damaged"),
        (zipped(inner=SAVED_AS["zip"]), "no other zip"),
        (zipped(big=b"\n" * 2**27), "unpacks past the limit"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else value[-30:],
)
def test_bad_counts_are_explained(ingest, content, message):
    with pytest.raises(InputError, match=message):
        ingest(content)


def test_a_workbook_with_a_stray_cell_far_away_is_refused(ingest):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1000000"] = "x"
    book.save(content)
    with pytest.raises(InputError, match="reaches to column XFD and row 1,000,000"):
        ingest(content.getvalue())
