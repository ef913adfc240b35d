"""Counts in the shapes of operators' exports are read rightly, or refused with the settings that read them rightly."""

import json
import random
import re
import subprocess
import sys

import pytest
from exports import (
    DAY,
    FILE_KINDS,
    GATES,
    HOURS,
    NAMES,
    SHAPES,
    STATIONS,
    TRUTH,
    as_csv,
    as_records,
    as_workbook,
    at,
    both_gates,
    by_hour,
    counters,
    fare_classes,
    gate_column,
    generated_counts,
    hour_columns,
    station_hours,
)
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from manual import blocks
from ruamel.yaml import YAML
from toy import counts_of

from turnback.counts.periods import period_of
from turnback.counts.recognise import recogniser
from turnback.errors import InputError
from turnback.support.files import text

PROFILE = "hour,count\n7,1\n8,3\n"
DAY_TOTALS = {(station, gate): sum(TRUTH[station, gate, hour] for hour in HOURS) for station in NAMES for gate in GATES}


@pytest.fixture
def read(tmp_path):
    """Reads rows or bytes as counts.csv, beside any named files."""

    def read_counts(content, named=None, stations=STATIONS, name="counts.csv", **chosen):
        files = {name: as_csv(content) if isinstance(content, list) else content} | (named or {})
        return counts_of(tmp_path, files, stations, **chosen)

    return read_counts


def totals(day):
    return day.gates.groupby(["station_id", "gate"])["passengers"].sum().round(6).to_dict()


def only(gate, counts=TRUTH):
    return {key: count for key, count in counts.items() if key[1] == gate}


def choices(read, *arguments, **chosen):
    """Returns the message of a refusal, and each of the entries for ingest.files that it offers."""
    with pytest.raises(InputError) as refusal:
        read(*arguments, **chosen)
    message, *lines = str(refusal.value).splitlines()
    return message, [YAML(typ="safe").load(line) for line in lines[2:] if not line.strip().startswith("#")]


def filled_in(entry, **blanks):
    """Returns an offered entry with the user's answer for each value, as in ENTRY_OR_EXIT."""
    text = json.dumps(entry)
    for key, answer in blanks.items():
        text = re.sub(f'"{key}": "[A-Z_]+"', json.dumps({key: answer})[1:-1], text)
    return json.loads(text)


# Columns that may be added to a table: a heading, and the value for a row's number and a random source.
EXTRA_COLUMNS = {
    "Source system": lambda number, draw: "AFC",
    "": lambda number, draw: number,
    "Remarks": lambda number, draw: "",
    "Revenue": lambda number, draw: draw.randint(1000, 9000) + 0.5,
    "zq": lambda number, draw: draw.choice("AB"),
    "xk": lambda number, draw: draw.randint(0, 5000),
}
HARMLESS = list(EXTRA_COLUMNS)[:4]


@st.composite
def exports(draw):
    """Returns the seed of some counts, a file of them, and whether all its columns are known or harmless."""
    counts = generated_counts(counts_seed := draw(st.integers(0, 99)))
    shape, source = draw(st.sampled_from(SHAPES)), random.Random(draw(st.integers(0, 99)))
    columns = [list(column) for column in zip(*shape(counts), strict=True)]
    extras = draw(st.lists(st.sampled_from(list(EXTRA_COLUMNS)), max_size=2, unique=True))
    for heading in extras:
        columns.append([heading, *(EXTRA_COLUMNS[heading](row, source) for row in range(len(columns[0]) - 1))])
    renamed = draw(st.lists(st.integers(0, min(len(columns), 6) - 1), max_size=2, unique=True))
    for position in renamed:
        columns[position][0] = f"wv{'abcdef'[position]}"
    # The order of columns of hours says whether 00:00 ends the day, so those keep their order.
    movable = [place for place, column in enumerate(columns) if not period_of(column[0])]
    for position, column in zip(movable, draw(st.permutations([columns[place] for place in movable])), strict=True):
        columns[position] = column
    kind = draw(st.sampled_from(list(FILE_KINDS)))
    is_plain = not renamed and set(extras) <= set(HARMLESS) - {""}
    return counts_seed, FILE_KINDS[kind]([list(row) for row in zip(*columns, strict=True)]), is_plain


@seed(14)
@settings(max_examples=120)
@given(exports())
def test_counts_in_any_shape_read_the_same_or_are_refused_with_the_cause(tmp_path_factory, export):
    counts_seed, content, is_plain = export
    try:
        read = counts_of(tmp_path_factory.mktemp("export"), {"counts.dat": content}, STATIONS)
    except InputError as error:
        assert not is_plain
        assert re.search(r"ingest\.\w+|Put quotes", str(error))
    else:
        assert by_hour(read.day(DAY)) == generated_counts(counts_seed)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_is_read_unaided_and_the_same_by_its_description(read, shape, monkeypatch):
    layouts, recognise = [], recogniser.Recogniser._recognise
    monkeypatch.setattr(
        recogniser.Recogniser, "_recognise", lambda self: layouts.append(recognise(self)) or layouts[-1]
    )
    assert by_hour(read(shape(TRUTH)).day(DAY)) == TRUTH
    assert by_hour(read(shape(TRUTH), **layouts[0].as_settings()).day(DAY)) == TRUTH
    assert layouts[-1].description == layouts[0].description


@pytest.mark.parametrize("kind", FILE_KINDS)
def test_every_kind_of_file_is_read(read, kind):
    assert by_hour(read(FILE_KINDS[kind](both_gates(TRUTH))).day(DAY)) == TRUTH


def test_the_shared_cases_pass_as_a_user_would_run_them(data):
    """Two of them: the script takes minutes for all, whose shapes the other tests here generate."""
    for case in ("percent-by-day-type", "json-pages-of-taps"):
        folder = data.parent / "cases/counts" / case
        done = subprocess.run([sys.executable, data.parent / "cases/check_counts.py", folder], capture_output=True)
        assert done.returncode == 0, done.stdout


# Headers


KOREAN = STATIONS.assign(name=["버들공원", "자작언덕", "네거리", "부두길"])


def test_a_header_of_two_rows_over_a_months_sums(read):
    hours = [cell for hour in HOURS for cell in (f"{hour % 24:02}:00:00~{hour % 24:02}:59:59", "")]
    rows = [["사용월", "호선명", "지하철역", *hours], ["", "", "", *["승차", "하차"] * len(HOURS)]]
    for station, name in zip(KOREAN["station_id"], KOREAN["name"], strict=True):
        rows.append(["2030-04", "1호선", name, *(30 * TRUTH[station, gate, hour] for hour in HOURS for gate in GATES)])
    assert by_hour(read(as_csv(rows, encoding="cp949"), stations=KOREAN).day("any")) == TRUTH


def test_gates_above_bare_hours(read):
    gaps = [""] * (len(HOURS) - 1)
    rows = [["Counts of 13 March 2030"], ["Station", "Entries", *gaps, "Exits", *gaps], ["", *HOURS, *HOURS]]
    rows += [
        [name, *(TRUTH[station, gate, hour] for gate in GATES for hour in HOURS)] for station, name in NAMES.items()
    ]
    assert by_hour(read(as_workbook(Sheet=rows)).day(DAY)) == TRUTH


def test_columns_of_hours_in_korean_with_open_ends(read):
    rows = hour_columns(TRUTH)[1:]
    hours = ["06시 이전", *(f"{hour:02}시-{hour + 1:02}시" for hour in range(6, 24)), "24시 이후"]
    rows = [
        [number, day, name, {"IN": "승차", "OUT": "하차"}[word], *rest]
        for number, (day, name, word, *rest) in enumerate(rows)
    ]
    counts = read([["연번", "날짜", "역명", "구분", *hours, "합계"], *rows])
    assert by_hour(counts.day(DAY)) == TRUTH
    assert "05:00-06:00 and 24:00-25:00" in counts.survey.notes()[0]


def test_a_file_without_a_header(read):
    counts = read([[DAY, 7, "ALD", "BIR", 40], [DAY, 8, "BIR", "DOC", 5], [DAY, 8, "ALD", "DOC", 61]])
    assert counts.day(DAY).journeys[["start_s", "origin", "destination", "passengers"]].to_numpy().tolist() == [
        [7 * 3600, "ALD", "BIR", 40],
        [8 * 3600, "ALD", "DOC", 61],
        [8 * 3600, "BIR", "DOC", 5],
    ]


def test_merged_cells_are_filled_down(read):
    header, *rows = hour_columns(TRUTH)
    rows = [[*(["", ""] if number % 2 else row[:2]), *row[2:]] for number, row in enumerate(rows)]
    assert by_hour(read(as_workbook(Sheet=[header, *rows, ["Source: the gates"]])).day(DAY)) == TRUTH


def test_a_column_for_each_day_of_the_month(read):
    header = ["station", "period", "year", "month", *(f"day_{day}" for day in range(1, 32))]
    rows = [
        [name, f"{hour:02}:00 - {hour:02}:59", 2030, 3, *(ins if day == 13 else "" for day in range(1, 32))]
        for _, name, hour, ins, _ in station_hours(TRUTH)
    ]
    counts = read([header, *rows])
    assert (counts.survey.dates, by_hour(counts.day(DAY))) == ([DAY], only("entry"))


def test_a_matrix_for_each_hour_is_not_cut_to_the_first(read):
    rows = [
        ["date", "hour", "origin", "ALD", "BIR"],
        *([DAY, hour, *row] for hour in (7, 8) for row in (["ALD", 0, 3], ["BIR", 4, 0])),
    ]
    assert read(rows).day(DAY).journeys.groupby("origin")["passengers"].sum().to_dict() == {"ALD": 6, "BIR": 8}
    with pytest.raises(InputError, match="row 5: a second matrix"):
        read("from/to,ALD,BIR\nALD,0,3\nBIR,4,0\n\nALD,0,7\nBIR,8,0\n", {"p.csv": PROFILE})


# Periods


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        *(
            (cell, "07:00-08:00")
            for cell in ("7-8", "07H-08H", "07시-08시", "0700-0800", "7-8am", "07:00:00~07:59:59", "De 7h à 8h")
        ),
        *((cell, "07:00") for cell in ("7", "H07", "7時台", "070000", "7:00 AM", "(07:00:00)")),
        ("AM Peak (Open-9:30am)", "05:00-09:30"),
        ("Evening (7pm-12am)", "19:00-24:00"),
        ("Late Night (12am-Close)", "24:00-25:00"),
        ("11-1pm", "11:00-13:00"),
        *((cell, None) for cell in ("Zone 7", "Line 1-2", "15 min", "2030-03", "75", "Mar 5 07:00")),
    ],
)
def test_periods_as_exports_write_them(cell, hours):
    assert (period_of(cell) and period_of(cell).as_setting()) == hours


def test_named_periods_that_give_their_hours(read):
    rows = [["Station Name", "Time Period", "Avg Daily Entries"]]
    rows += [["Alder Park", "Late Night (12am-Close)", "0.1K"], ["Alder Park", "AM Peak (Open-9:30am)", "1.6K"]]
    gates = read(rows, name="Summary - March_13_2030.csv").day(DAY).gates
    assert gates[["start_s", "end_s", "passengers"]].to_numpy().tolist() == [
        [18_000, 34_200, 1600],
        [86_400, 90_000, 100],
    ]


def test_named_periods_without_hours_are_asked_for(read):
    rows = [["date", "station", "period", "entries"], [DAY, "ALD", "AM peak", 5], [DAY, "ALD", "PM peak", 7]]
    message, [entry] = choices(read, rows, {"p.csv": PROFILE})
    assert '"AM peak" and "PM peak"' in message
    entry["counts.csv"]["periods"] = {"AM peak": "07:00-08:00", "PM peak": "17:00-18:00"}
    assert by_hour(read(rows, files=entry).day(DAY)) == {("ALD", "entry", 7): 5, ("ALD", "entry", 17): 7}


def test_of_named_columns_without_hours_the_sum_is_read(read):
    rows = [["stations_name", "event_date", "type", "am_peak", "midday", "env", "sum"]]
    for (station, gate), total in DAY_TOTALS.items():
        rows.append([NAMES[station], "3/13/2030,Wed", gate.title(), 700, f"{total - 900:,}", 200, f"{total:,}"])
    rows.append(["SYSTEMWIDE TOTAL", "3/13/2030,Wed", "Entry", 1, 1, 1, 3])
    assert totals(read(rows, {"p.csv": PROFILE}).day(DAY)) == DAY_TOTALS


@pytest.mark.parametrize(
    "rows",
    [
        [
            ["date", "station", "start", "end", "entries"],
            [DAY, "ALD", "05:00", "24:00", 270],
            [DAY, "ALD", "07:00", "09:00", 100],
        ],
        [["date", "station", "time", "entries"], [DAY, "ALD", "Total", 270], [DAY, "ALD", "07:00-09:00", 100]],
        [["date", "station", "Entries 07:00-09:00", "Total entries"], [DAY, "ALD", 100, 270]],
    ],
)
def test_a_peak_within_the_whole_day_counts_once(read, rows):
    gates = read(rows).day(DAY).gates
    assert (gates[["start_s", "end_s", "passengers"]] / [3600, 3600, 1]).to_numpy().tolist() == [
        [5, 7, 20],
        [7, 9, 100],
        [9, 24, 150],
    ]


def test_hours_from_1_to_24_are_asked_about(read):
    rows = [["date", "hour", "station", "entries"], *([DAY, hour, "ALD", 50 * (hour == 8)] for hour in range(1, 25))]
    _, (hour_ends, hour_starts) = choices(read, rows)
    assert by_hour(read(rows, files=hour_ends).day(DAY)) == {("ALD", "entry", 7): 50}
    assert by_hour(read(rows, files=hour_starts).day(DAY)) == {("ALD", "entry", 8): 50}


def test_the_ids_of_periods_are_not_hours(read):
    rows = [["day_type", "time_period_id", "time_period_name", "stop_name", "average_ons"]]
    rows += [
        ["weekday", number, name, "ALD", 9 * number] for number, name in enumerate(("Early", "AM peak", "Midday"), 1)
    ]
    assert "time_period_name" in choices(read, rows)[0]


def test_small_hours_that_stand_last_end_their_date(read):
    header, *rows = both_gates(TRUTH)
    assert by_hour(read([header, *([DAY, *row[1:]] for row in rows)]).day(DAY)) == TRUTH


def test_midnights_are_dates_and_three_hours_apart_is_the_step(read):
    daily = read([["timestamp", "station", "entries"], [at(0), "ALD", 5], [at(24), "ALD", 6]], {"p.csv": PROFILE})
    assert daily.day(DAY).gates[["start_s", "end_s", "passengers"]].to_numpy().tolist() == [[0, 86_400, 5]]
    gates = (
        read([["time", "station", "entries"], *([at(hour), "ALD", 40 - hour] for hour in range(6, 24, 3))])
        .day(DAY)
        .gates
    )
    assert set(gates["end_s"] - gates["start_s"]) == {3 * 3600}


# What the figures are


def test_a_counter_may_be_reset_jump_or_run_backwards(read):
    def rows_of(station, readings):
        return [[station, at(hour), reading] for hour, reading in enumerate(readings, 6)]

    steady = [500_000 + 100 * hour for hour in range(16)]
    rows = [["station", "time", "entries"], *rows_of("ALD", steady), *rows_of("BIR", [*steady[:14], 30, 130])]
    rows += [*rows_of("CRO", [*steady[:14], 9_000_000, 9_000_100]), *rows_of("DOC", steady[::-1])]
    counts = read(rows)
    assert totals(counts.day(DAY)) == dict(zip(only("entry", DAY_TOTALS), (1500, 1430, 1400, 1500), strict=True))
    assert [finding.split(": ")[1][:6] for finding in counts.survey.findings] == ["resets", "jumps "]


def test_figures_that_rise_all_day_are_asked_about(read):
    rows = [["station", "time", "entries"], *(["ALD", at(hour), 10 * (hour - 5)] for hour in range(5, 24))]
    _, (as_counters, _) = choices(read, rows)
    assert totals(read(rows, files=as_counters).day(DAY)) == {("ALD", "entry"): 180}


def test_percentages_by_type_of_day_become_profiles(read):
    rows = [["LIBELLE_ARRET", "CAT_JOUR", "TRNC_HORR_60", "pourc_validations"]]
    shares = {"JOHV": (25, 75), "JOVS": (90, 10), "SAHV": (50, 50)}
    rows += [
        [name, kind, f"{7 + at}H-{8 + at}H", share]
        for name in NAMES
        for kind in shares
        for at, share in enumerate(shares[kind])
    ]
    daily = {"daily.csv": f"date,station,entries\n{DAY},ALD,400"}
    message, [entry] = choices(read, rows, daily)
    assert "CAT_JOUR" in message
    counts = read(rows, daily, files=filled_in(entry, JOHV="weekday", JOVS="other", SAHV="saturday"))
    assert [list(counts.day(day).profile["passengers"]) for day in ("weekday", "saturday")] == [[100, 300], [200, 200]]
    assert totals(counts.day(DAY)) == {("ALD", "entry"): 400}


def test_sums_by_month_and_type_of_day_become_average_days(read):
    """In Italy, April 2030 has 22 days from Monday to Friday, and two of those are holidays. May has 23, and one."""
    rows = [["YEAR_MONTH", "DAY_TYPE", "TIME_PER_HOUR", "PT_CODE", "TOTAL_TAP_IN_VOLUME"]]
    rows += [["2030-04", "WEEKDAY", 7, "ALD", 20 * 100], ["2030-04", "WEEKENDS/HOLIDAY", 7, "ALD", 10 * 30]]
    rows += [["2030-05", "WEEKDAY", 7, "ALD", 22 * 121], ["2030-05", "WEEKENDS/HOLIDAY", 7, "ALD", 9 * 30]]
    counts = read(rows)
    assert {day: counts.day(day).gates["passengers"].sum().round(6) for day in counts.survey.day_types} == {
        "weekday": 111,
        "saturday": 30,
        "sunday": 30,
    }


@pytest.mark.parametrize(("zone", "means"), [("Europe/Rome", [15, 90]), ("Africa/Cairo", [50, 20])])
def test_days_of_the_week_are_averaged_by_the_countrys_week(read, zone, means):
    counts = read([["station", "hour", "Mon entries", "Fri entries", "Sun entries"], ["ALD", 7, 10, 20, 90]], zone=zone)
    assert [counts.day(day).gates["passengers"].sum() for day in ("weekday", "sunday")] == means


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("annual.csv", [["station", "entries"], ["ALD", 700]]),
        ("a.csv", [["year", "station", "entries"], [2030, "ALD", 700]]),
        ("a.csv", [["week_start_date", "station", "entries"], ["2030-03-04", "ALD", 630], ["2030-03-11", "ALD", 770]]),
    ],
)
def test_sums_over_an_unknown_time_are_asked_about(read, name, rows):
    _, (sums, _) = choices(read, rows, {"p.csv": PROFILE}, name=name)
    counts = read(rows, {"p.csv": PROFILE}, name=name, files=filled_in(sums, days_summed=7))
    assert totals(counts.day("any")) == {("ALD", "entry"): 100}


def test_a_unit_and_both_gates_in_one_heading(read):
    day = read([["time", "station", "Entries and exits (thousands)"], [at(7), "ALD", 3]]).day(DAY)
    assert totals(day) == {("ALD", "entry"): 1500, ("ALD", "exit"): 1500}


# Columns that nothing explains


def test_an_unknown_flag_stops_the_reading_until_it_is_explained(read):
    header, *rows = gate_column(TRUTH)
    rows = [header, *([time, station, {"Entry": "P", "Exit": "Q"}[gate], count] for time, station, gate, count in rows)]
    message, (as_gate, as_class, _) = choices(read, rows)
    assert 'column "direction" has the values "P" and "Q"' in message
    assert by_hour(read(rows, files=filled_in(as_gate, P="entry", Q="exit")).day(DAY)) == TRUTH
    assert sum(totals(read(rows, files=as_class).day(DAY)).values()) == sum(TRUTH.values())
    assert by_hour(read(rows, keep_rows={"direction": "p"}).day(DAY)) == only("entry")


def test_an_unknown_column_of_figures_stops_the_reading(read):
    rows = both_gates(TRUTH)
    rows[0][-1] = "Kilepok"
    _, (passed_over, counted) = choices(read, rows)
    assert by_hour(read(rows, files=passed_over).day(DAY)) == only("entry")
    assert by_hour(read(rows, files=filled_in(counted, gate="exit")).day(DAY)) == TRUTH


def test_rows_of_totals_that_are_more_than_their_parts_are_kept_in_their_place(read):
    assert by_hour(read([row for row in fare_classes(TRUTH) if row[2] != "Adult"]).day(DAY)) == TRUTH


def test_rows_of_buses_are_asked_about(read):
    header, *rows = both_gates(TRUTH)
    rows = [[*header, "mode"], *([*row, mode] for row in rows for mode in ("Train", "Bus"))]
    _, (without_buses, _) = choices(read, rows)
    assert by_hour(read(rows, files=without_buses).day(DAY)) == TRUTH


def test_a_value_that_first_stands_late_in_the_file_is_noticed(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 1024)
    monkeypatch.setattr(recogniser, "SAMPLE_ROWS", 30)
    header, *rows = fare_classes(TRUTH)
    assert by_hour(read([header, *sorted(rows, key=lambda row: row[2] == "All")]).day(DAY)) == TRUTH
    header, *rows = gate_column(TRUTH)
    rows = [
        [time, station, int(gate == "Exit"), count]
        for time, station, gate, count in sorted(rows, key=lambda row: row[2])
    ]
    assert '"0" and "1"' in choices(read, [header, *rows])[0]


def test_a_pages_number_of_rows_is_not_the_count(read):
    rows = as_records(
        [
            ["USE_DT", "STA_NM", "ZRQ_NUM"],
            *(["20300313", name, 97 * len(name) + at] for at, name in enumerate(NAMES.values())),
        ]
    )
    assert "no column for the count" in choices(read, json.dumps({"list_total_count": 4, "row": rows}))[0]


# Sheets and files


def daily_sheet(gate):
    return [["車站\n日期", *NAMES.values()], [DAY, *(DAY_TOTALS[station, gate] for station in NAMES)]]


def test_a_sheet_for_each_gate(read):
    book = as_workbook(
        封面=[["2030"]], 出站資料=daily_sheet("exit"), 進站資料=daily_sheet("entry"), Link_Loads=daily_sheet("exit")
    )
    assert totals(read(book, {"p.csv": PROFILE}).day(DAY)) == DAY_TOTALS


def test_sheets_that_differ_for_no_known_reason_are_refused(read):
    book = as_workbook(Ki=daily_sheet("exit"), Be=daily_sheet("entry"))
    with pytest.raises(InputError, match=r"sheet Be: it counts the same .* sheet Ki"):
        read(book, {"p.csv": PROFILE})
    assert totals(read(book, {"p.csv": PROFILE}, files={"Ki": {"gate": "exit"}}).day(DAY)) == DAY_TOTALS


def test_two_lines_files_add_up_at_their_interchange(read):
    stations = STATIONS.reindex(range(5)).fillna("ELM")
    red, blue = (
        [["time", "station", "entries"], *([at(7), one, count] for one in line)]
        for line, count in ((("ALD", "BIR", "CRO"), 5), (("CRO", "DOC", "ELM"), 7))
    )
    assert totals(read(red, {"z.csv": as_csv(blue)}, stations).day(DAY))["CRO", "entry"] == 12


def test_json_that_holds_no_counts_is_passed_over_beside_counts(read):
    counts = read(both_gates(TRUTH), {"datapackage.json": '{"title": "Gates", "licenses": [{"name": "ODbL"}]}'})
    assert counts.survey.notes()[1] == "datapackage.json: passed over, as it is no table of counts."


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"station": "ALD",\n "entries": }]', "line 2, column 13: the JSON is broken"),
        ("[" * 100_000, "nested past the limit"),
        ('{"a":' * 20 + "1" + "}" * 20, "nested past the limit"),
        ('[["a", "b"], [1]]', "differ in length"),
        ("[]", "no list of records"),
        (f"time,station,entries\n{at(7)},,5\n{at(8)},,6", "no row has a station"),
        (f"time,station,entries\n{at(7)},ALD,Less than 50\n{at(8)},ALD,60", "hides a small count.*drop_rows"),
        (f"start,end,station,entries\n{at(7)},{at(200)},ALD,5", "lasts more than a day"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_exports_are_explained(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


# Stations


@pytest.mark.parametrize(
    "spelling",
    [
        "PlaÃ§a de la Creu",
        "PlaÃƒÂ§a de la Creu",
        "Pla?a de la Creu",
        "Pla\ufffda de la Creu",
        "Plaça de la Creu (L1, L2)",
        "Estació Plaça de la Creu",
        "L13: Plaça de la Creu",
        "0013",
    ],
)
def test_a_station_by_code_or_with_a_mangled_name(read, spelling):
    assert totals(read([["time", "station", "entries"], [at(7), spelling, 5]]).day(DAY)) == {("CRO", "entry"): 5}


@pytest.mark.parametrize("spelling", ["Alder Park / Birch Hill", "Alder Park North", "Summit", "Alder Park / Zoo"])
def test_a_name_that_is_only_similar_matches_nothing(read, spelling):
    with pytest.raises(InputError, match="no station"):
        read([["time", "station", "entries"], [at(7), spelling, 5]])


def test_an_alias_applies_once_and_names_win_over_another_numbering(read):
    rows = [["time", "station_id", "station_name", "entries"]]
    rows += [
        [at(hour), *station, count]
        for hour in (7, 8)
        for *station, count in (("12", "Alder Park", 1), ("13", "Birch Hill", 2))
    ]
    expected = {("ALD", "entry"): 2, ("BIR", "entry"): 4}
    assert totals(read(rows).day(DAY)) == expected
    assert totals(read(rows, columns={"station": "station_id"}, aliases={"13": "12", "12": "11"}).day(DAY)) == expected


# Taps


def taps(words, cards=True):
    """Sixty journeys, each a row at entry and a row at exit, with the given word for each gate."""
    draw, rows = random.Random(0), []
    for number in range(60):
        start_s, ends = draw.randint(7 * 3600, 9 * 3600), draw.sample(list(NAMES), 2)
        for later_s, station, word in zip((0, 900), ends, words, strict=True):
            rows.append(
                [
                    at((start_s + later_s) / 3600),
                    station,
                    word,
                    f"C{7919 * number:09}" if cards else "NA",
                    draw.choice("012"),
                ]
            )
    return sorted(rows)


def tap_totals(counts, day=DAY):
    stored = counts.day(day)
    return [*stored.gates.groupby("gate")["passengers"].sum(), stored.journeys["passengers"].sum()]


def test_a_flag_of_taps_is_known_by_the_order_in_which_cards_have_it(read):
    header = ["time", "stationID", "status", "userID", "payType"]
    counts = read([header, *taps((1, 0))])
    assert by_hour(counts.day(DAY)) == by_hour(read([header, *taps(GATES)]).day(DAY))
    assert tap_totals(counts) == [60, 60, 60]
    assert '"status"' in choices(read, [header, *taps((1, 0), cards=False)])[0]


def test_taps_in_chinese_with_a_card_column_that_only_its_values_show(read):
    rows = [
        ["deal_date", "station", "deal_type", "kh", "conn_mark"],
        *taps(("地铁入站", "地铁出站")),
        [at(8.01), "M901", "巴士", "C1", 0],
    ]
    assert tap_totals(read(rows)) == [60, 60, 60]
    assert tap_totals(read(FILE_KINDS["json pages"](rows))) == [60, 60, 60]


def test_taps_that_come_in_pairs_are_not_all_taken_for_entries(read):
    rows = [["time", "station", "card"], *([time, station, card] for time, station, _, card, _ in taps(GATES))]
    assert "no column marks the exits" in choices(read, rows)[0]


TIDES = ["service_date", "event_timestamp", "stop_id", "fare_action", "token_id", "num_riders"]


def test_tides_missing_tokens_are_no_card(read):
    rows = [[DAY, at(7.01), "ALD", "Enter", "NA", "NA"]] * 2 + [[DAY, at(7.31), "BIR", "Exit", "NA", ""]]
    assert tap_totals(read([TIDES, *rows])) == [2, 1, 0]


def test_tides_service_date_keeps_a_long_night_on_its_day(read):
    rows = [[DAY, at(28.01), "ALD", "Enter", "TK1", 1], [DAY, at(28.31), "BIR", "Exit", "TK1", 1]]
    counts = read([TIDES, *rows])
    assert (counts.survey.dates, by_hour(counts.day(DAY))) == ([DAY], {("ALD", "entry", 28): 1, ("BIR", "exit", 28): 1})
    with pytest.raises(InputError, match="row 2, service_date: the row's time is not on this service day"):
        read([TIDES, ["2030-03-01", *rows[0][1:]]])


def test_counters_are_not_summed_as_counts_under_other_headings(read):
    rows = counters(TRUTH)
    rows[0] = ["Bahnhof", "Gerät", "Datum", "Uhrzeit", "Einsteiger", "Aussteiger"]
    assert by_hour(read(rows).day(DAY)) == TRUTH


def test_the_manuals_example_of_a_description(read):
    stations = STATIONS.assign(name=["A Street", "B Street", "C Street", "D Street"])
    chosen = YAML(typ="safe").load(blocks("counts", "yaml")[0])["ingest"]
    counts = read(blocks("counts", "csv")[0], stations=stations, name="march.csv", **chosen)
    assert counts.survey.day_types == ["weekday"]
    assert counts.day("weekday").gates.to_numpy().tolist() == [
        [25_200, 34_200, "ALD", "entry", 300],
        [25_200, 34_200, "BIR", "exit", 300],
    ]


def test_a_filter_on_a_class_does_not_hide_its_totals(read):
    rows = fare_classes(TRUTH)
    rows += [[*row[:2], "Staff", 0, 0] for row in rows if row[2] == "All"]
    assert by_hour(read(rows, drop_rows={"fare_class": "Staff"}).day(DAY)) == TRUTH


def test_a_further_column_of_entries_is_asked_about_beside_both_gates(read):
    rows = [["date", "station", "in_a", "out_a", "in_b"], [DAY, "ALD", 5, 6, 7]]
    described = {"in_a": {"gate": "entry", "period": "07:00-08:00"}, "out_a": {"gate": "exit", "period": "07:00-08:00"}}
    assert '"in_b" holds figures' in choices(read, rows, count_columns=described)[0]


@pytest.mark.parametrize(
    ("heading", "figures", "day_type", "mean"),
    [
        # In Italy, April 2030 has 4 Sundays, 2 other holidays, 4 Fridays, and 22 days from Monday to Friday.
        ("total entries", {"Sunday": 400, "Holiday": 200}, "sunday", 100),
        ("total entries", {"Mon-Thu": 1800, "Fri": 400}, "weekday", 100),
        ("average entries", {"Mon-Thu": 100, "Fri": 150}, "weekday", 110),
    ],
)
def test_two_words_for_one_type_of_day_weigh_as_their_days(read, heading, figures, day_type, mean):
    rows = [
        ["month", "day type", "hour", "station", heading],
        *(["2030-04", word, 7, "ALD", n] for word, n in figures.items()),
    ]
    assert totals(read(rows).day(day_type)) == {("ALD", "entry"): mean}


def test_one_number_of_days_does_not_suit_several_types(read):
    with pytest.raises(InputError, match="several types of day"):
        read(
            [["day", "hour", "station", "entries"], ["weekday", 7, "ALD", 20], ["sunday", 7, "ALD", 4]], days_summed=20
        )
