import csv
import dataclasses
import io
import re

import openpyxl
import pytest
from days import hourly
from pages import opened
from toy import HOUR, both_ways, instance_of, plan_of, trip

from turnback.pipeline.simulate import score_solution
from turnback.planners import solve
from turnback.report.page import render_report
from turnback.report.workbook import as_workbook
from turnback.report.working import as_csv, as_sheets, list_runs, working_tables
from turnback.settings import SolveSettings

AWKWARD_NAMES = {
    "A Street": "<script>alert(1)</script>",
    "B Street": "=1+1",
    "C Street": "ಮೆಜೆಸ್ಟಿಕ್",
    "D Street": "</script> %{x}",
}


@pytest.fixture(scope="module")
def solved():
    trips = both_ways("ABCD", range(6 * HOUR, 11 * HOUR + 1, 600))
    trips += both_ways("EB", range(6 * HOUR, 11 * HOUR + 1, 900), "blue")
    flows = hourly(("AD", "BC", "ED"), 60, {"BC": 1200})
    instance = instance_of(trips, flows, places=250, max_headway_s=1200, lines={"red": {"turnbacks": {"B": 1, "C": 1}}})
    network = dataclasses.replace(instance.network, stations=instance.network.stations.replace(AWKWARD_NAMES))
    instance = dataclasses.replace(instance, network=network, notes=list(AWKWARD_NAMES.values()))
    return instance, solve(instance, SolveSettings(effort="quick"))


@pytest.fixture(scope="module")
def report(solved, tmp_path_factory):
    instance, solution = solved
    simulated = score_solution(solution, instance, seed=0)
    file = tmp_path_factory.mktemp("report") / "report.html"
    file.write_text(render_report(instance, solution, simulated.metrics, simulated.plan, simulated.feed))
    return file, simulated.metrics


@pytest.fixture(scope="module")
def page(browser, report):
    with opened(browser, report[0]) as page:
        yield page


def drawn(page, chart, what):
    """Returns a JavaScript expression's value for each `trace` of a chart on the page."""
    return page.evaluate(f"document.getElementById('{chart}').data.map(trace => {what})")


def test_every_figure_of_the_summary_is_one_of_the_metrics(page, report):
    def numbers(value):
        if isinstance(value, int | float):
            return [value]
        inside = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        return [number for item in inside for number in numbers(item)]

    known = {f"{number:,.{decimals}f}" for number in numbers(report[1]) for decimals in (0, 1, 2)}
    text = " ".join(page.locator(".lead, #summary dd, #summary td:not(:last-child)").all_inner_texts())
    shown = re.findall(r"\d[\d,]*(?:\.\d+)?", re.sub(r"\d\d:00|<script>.*?</script>|=1\+1", "", text))
    assert len(shown) > 25
    assert {number.rstrip(",") for number in shown} <= known
    assert f"waits {report[1]['plan']['mean_wait_min']:.2f} minutes" in page.inner_text(".lead")


@pytest.mark.parametrize(
    ("control", "chart"),
    [
        *(("line", chart) for chart in ("diagram", "duties", "depots", "headways")),
        *(("timetable", "diagram"), ("way", "occupancy"), ("measure", "waits")),
        *(("station", "demand"), ("logged", "progress")),
    ],
)
def test_a_choice_redraws_its_chart(page, control, chart):
    page.select_option("#line", label="Red")
    views = []
    for index in (0, 1):
        page.select_option(f"#{control}", index=index)
        views.append(drawn(page, chart, "[trace.x, trace.y, trace.z]"))
    assert views[0] != views[1]


def test_the_slider_moves_through_the_day(page):
    def at(time):
        page.fill("#time", str(page.evaluate(f"JSON.parse(byId('time').dataset.times).indexOf('{time}')")))
        assert page.inner_text("#time-shown") == time
        return drawn(page, "map", "trace.x.length")

    assert at("08:30") != at("06:00")


def test_the_diagram_has_every_move_and_a_click_follows_a_train(page, solved):
    page.select_option("#line", label="Red")
    page.select_option("#timetable", index=0)
    moves = solved[1].plan.moves().query("line_id == 'red'")
    points = drawn(page, "diagram", "trace.customdata && trace.x.filter(x => x !== null).length")
    gaps = drawn(page, "diagram", "trace.customdata && trace.x.filter(x => x === null).length")
    assert sum(filter(None, points)) - sum(filter(None, gaps)) == len(moves)
    turn = page.locator("#diagram .point").first
    turn.scroll_into_view_if_needed()
    box = turn.bounding_box()
    page.mouse.move(box["x"] + 3, box["y"] + 3)
    page.wait_for_selector("#diagram .hovertext")
    page.mouse.click(box["x"] + 3, box["y"] + 3)
    page.wait_for_selector("#let-go")
    assert drawn(page, "diagram", "trace.name")[-1].startswith("red-train-")
    page.click("#let-go")
    assert drawn(page, "diagram", "trace.name")[-1] == "short turn starts or ends"


def test_users_text_stays_text_on_the_page(page):
    page.select_option("#line", label="Red")
    assert page.locator("#notes li").all_inner_texts() == list(AWKWARD_NAMES.values())
    assert set(AWKWARD_NAMES.values()) <= set(page.locator("#diagram .ytick").all_text_contents())
    page.select_option("#station", label=AWKWARD_NAMES["A Street"])
    assert set(drawn(page, "demand", "trace.y")[2]) == {60}


def test_the_page_fits_a_phone_and_its_summary_one_sheet(browser, report):
    with opened(browser, report[0], width=400) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 400
        page.evaluate("document.querySelectorAll('section:not(#summary)').forEach(section => section.remove())")
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) == 1


def test_users_text_stays_text_in_the_workbook_and_is_not_run_from_the_csv(solved):
    instance, solution = solved
    tables = working_tables(solution.plan, instance)
    content = as_workbook(as_sheets(tables), instance.day)
    cells = [row[0] for row in openpyxl.load_workbook(io.BytesIO(content))["Departures"].iter_rows(min_row=2)]
    assert len(cells) == len(solution.plan.moves())
    assert {cell.data_type for cell in cells} == {"s"}
    assert {cell.value for cell in cells} == {*AWKWARD_NAMES.values(), "E Street"}
    assert content == as_workbook(as_sheets(tables), instance.day)
    rows = csv.reader(io.StringIO(as_csv(tables["departures"]).decode("utf-8-sig")))
    assert {row[0] for row in rows} == {"Station", "E Street", "'=1+1", *AWKWARD_NAMES.values()} - {"=1+1"}


def test_a_duty_lists_its_empty_runs():
    instance = instance_of(both_ways("ABCD", [6 * HOUR]), [("A", "B", 0, 1, 1)], lines={"red": {"depots": ["A"]}})
    runs = list_runs(plan_of([trip("1", "BC", 7 * HOUR, train="x"), trip("2", "DCB", 8 * HOUR, train="x")]), instance)
    assert runs[["kind", "from_station", "to_station", "leave_s"]].to_numpy().tolist() == [
        ["Empty run", "A", "B", 7 * HOUR - 240],
        ["Short trip", "B", "C", 7 * HOUR],
        ["Empty run", "C", "D", 8 * HOUR - 180 - 240],
        ["Short trip", "D", "B", 8 * HOUR],
        ["Empty run", "B", "A", 8 * HOUR + 540],
    ]
