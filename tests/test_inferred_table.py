"""The table of inferred rules: its evidence, and its lines of params.yaml."""

import io
import re
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from days import hourly
from pages import opened
from test_gtfs_meaning import table_of, with_table
from toy import DAY, HOUR, both_ways, demand_of, feed_files, instance_of, read_files, trip

from turnback.gtfs import complete_rules
from turnback.model import Costs, Habits, Instance, Rules, Solution, SolveRecord
from turnback.pipeline.instance import rules_for_planner
from turnback.pipeline.network import ServiceDay
from turnback.pipeline.report import REPORT, make_documents
from turnback.pipeline.simulate import score_solution
from turnback.planners.common.duties import with_duties
from turnback.report.inferred import inferred_rows
from turnback.report.inferred_text import inferred_text
from turnback.settings import Settings
from turnback.settings.file import commented_settings, parse_settings, read_settings

STARTS_S = range(6 * HOUR, 10 * HOUR + 1, 1200)
LINE_IDS = {"red": "01", "east": 'É: "1.5" #x\\', "west": "=<b>no</b>\xa0 {1}"}
STOP_IDS = {"A": "007", "B": "1e3", "D": "São, Bento: 2", "F": "null"}


@pytest.fixture(scope="module")
def feed():
    """A line with short turns, and two routes that pool their trains. YAML would misread their ids without quotes."""
    trips = [*both_ways("ABCD", STARTS_S), trip("in", "AB", 7 * HOUR + 600, train="7")]
    trips.append(trip("back", "BA", 7 * HOUR + 990, train="7"))
    trips += [trip(f"east-{start_s}", "FCG", start_s, "east") for start_s in STARTS_S]
    trips += [trip(f"west-{start_s}", "GCF", start_s, "west") for start_s in STARTS_S[1:]]
    files = feed_files(trips)
    for name in ("routes", "trips", "stops", "stop_times"):
        files = with_table(files, name, table_of(files, name).replace({"route_id": LINE_IDS, "stop_id": STOP_IDS}))
    return read_files(files)[:2]


def rules_under(settings, feed):
    return rules_for_planner(ServiceDay(DAY, *feed, complete_rules(settings.rules, *feed), []), settings)


def values_of(rules):
    return rules.limits, rules.lines, rules.shared_fleets, rules.report_only


@pytest.fixture(scope="module")
def rules(feed):
    return rules_under(Settings(), feed)


@pytest.fixture(scope="module")
def rows(rules, feed):
    return inferred_rows(rules, feed[0])


def test_the_values_and_the_evidence_are_those_of_the_timetable(rows):
    """Red trips take 14 minutes, so at 07:10 one from each end is under way, and the short turn sets out."""
    assert [row[:3] for row in rows if row.title in ("Core hours", "Shortest layover", "Pooled fleets")] == [
        ("Core hours", "07:00 to 09:00", "trips start from 06:00 to 10:00, less an hour or more at each end"),
        ("Shortest layover", "2.5 min", "the shortest layover in the feed's blocks is 2.5 min, at B Street at 07:16"),
        (
            "Pooled fleets",
            "West + East",
            f"routes that bring each other's trains back, such as {LINE_IDS['west']} and {LINE_IDS['east']}",
        ),
    ]
    red = [row.title for row in rows].index("Red")
    assert [row[1:3] for row in rows[red + 1 : red + 6]] == [
        ("3", "3 trains are out at 07:10"),
        ("22 min", "longest gap in the core hours on the median segment: 20 min, plus 10%"),
        ("22 min", "longest gap of the day on the median segment: 20 min, plus 10%"),
        ("A Street, D Street", "assumed: the line's ends, where 27 of its 28 trips start"),
        ("B Street (1)", "B Street (trips starting: 1, ending: 1, trains standing at 07:14: 1)"),
    ]


def test_each_line_of_yaml_gives_its_value_back_as_a_given_rule(rules, rows, feed, tmp_path):
    headings, given = {}, []
    for row in rows:
        indent = len(row.yaml) - len(row.yaml.lstrip())
        if not row.value:
            headings[indent] = row.yaml
            continue
        lines = [heading for at, heading in headings.items() if at < indent]
        (tmp_path / "params.yaml").write_text("\n".join([*lines, row.yaml]), encoding="utf-8")
        again = rules_under(read_settings(tmp_path / "params.yaml"), feed)
        assert values_of(again) == values_of(rules), row.yaml
        given += rules.inferred.keys() - again.inferred.keys()
    assert sorted(given) == sorted(rules.inferred.keys() - {"headways"})
    assert len(given) == 8 + 3 * 5


def test_all_lines_can_be_pasted_into_a_new_params_file(rules, rows, feed):
    text, lines = commented_settings({}, "Settings."), [row.yaml for row in rows[1:]]
    by_line = lines.index("  lines:")
    for pasted in [*lines[:by_line], "\n".join(lines[by_line:])]:
        text, count = re.subn(rf"(?m)^{pasted.partition(':')[0]}:$", pasted.replace("\\", r"\\"), text, count=1)
        assert count == 1
    again = rules_under(parse_settings(text, Path("params.yaml")), feed)
    assert values_of(again) == values_of(rules)
    assert inferred_rows(again, feed[0]) == inferred_text(again, feed[0]) == []


def test_the_report_and_the_workbook_show_the_table_as_text(rules, rows, feed, browser, tmp_path):
    network, timetable = feed
    demand = demand_of([("007", "C", 7 * HOUR, 8 * HOUR, 50)])
    instance = Instance(DAY, network, demand, Habits(), rules, Costs(2, 10, 0), timetable, [])
    record = SolveRecord("day", "fast", "feasible", None, None, False, {}, [], [])
    solution = Solution(with_duties(timetable, network, rules), record)
    documents = make_documents(solution, instance, score_solution(solution, instance, seed=0))
    (tmp_path / REPORT).write_bytes(documents[REPORT])
    with opened(browser, tmp_path / REPORT) as page:
        assert page.locator("#inferred code").all_inner_texts() == [row.yaml for row in rows]
        assert page.locator("#inferred td:nth-child(3)").all_text_contents() == [
            row.evidence for row in rows if row.value
        ]
    cells = list(openpyxl.load_workbook(io.BytesIO(documents["timetable.xlsx"]))["Inferred"].iter_rows(min_row=2))
    assert [tuple(cell.value for cell in row) for row in cells] == rows
    assert {cell.data_type for row in cells for cell in row} == {"s"}


def test_the_table_says_which_segments_lose_their_limit_once_a_headway_is_set():
    instance = instance_of([*both_ways("ABCD", STARTS_S), trip("close", "AB", 7 * HOUR + 90)], hourly(("AD",)))
    table = pd.DataFrame(inferred_rows(instance.rules, instance.network))
    warned = table[table["evidence"].str.endswith("the limit is looser on 1 segment")]
    assert warned["yaml"].tolist() == ["  min_headway_s: 120"]


def test_the_terminal_has_one_short_row_for_each_line():
    trips = [one for line in range(25) for one in both_ways("ABCDEFGH", [6 * HOUR + 200 * line], f"line{line}")]
    instance = instance_of(trips + [trip(way, way, 9 * HOUR, "line0") for way in ("BC", "DE", "FG")], hourly(("AD",)))
    text = inferred_text(instance.rules, instance.network)
    assert len(text) == 1 + 6 + 1 + 25
    assert max(map(len, text)) <= 120
    assert re.fullmatch(r"  line0 .* A Street, H Street +B Street \(1\), C .*\.\.\. \(6 in all\)", text[8])


def test_rules_that_were_stored_without_evidence_still_make_a_table(rules, rows, feed, tmp_path):
    rules.save(tmp_path)
    assert inferred_rows(Rules.load(tmp_path), feed[0]) == rows
    old_rows = inferred_rows(replace(rules, evidence={}), feed[0])
    assert [row.yaml for row in old_rows] == [row.yaml for row in rows]
    assert old_rows[1].evidence == "1200 (assumed: GTFS does not say)"
