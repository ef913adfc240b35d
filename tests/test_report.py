import csv
import dataclasses
import io
import re
from itertools import combinations

import openpyxl
import pytest
from days import hourly
from pages import opened
from toy import HOUR, both_ways, demand_of, instance_of, plan_of, trip

from turnback.model import Roughness
from turnback.pipeline.report import REPORT, make_documents
from turnback.pipeline.simulate import score_solution
from turnback.planners import solve
from turnback.report.workbook import as_workbook
from turnback.report.working import as_csv, as_sheets, list_runs, working_tables
from turnback.settings import SolveSettings
from turnback.settings.rough_day import RoughDaySettings

AWKWARD_NAMES = {
    "A Street": "<script>alert(1)</script>",
    "B Street": "=1+1",
    "C Street": "ಮೆಜೆಸ್ಟಿಕ್",
    "D Street": "</script> %{x}",
}
ROUGH = Roughness(**RoughDaySettings(hold_ups=6).model_dump(), hold_up_hours_s=(7 * HOUR, 10 * HOUR))


@pytest.fixture(scope="module")
def solved():
    trips = both_ways("ABCD", range(6 * HOUR, 11 * HOUR + 1, 600))
    trips += both_ways("EB", range(6 * HOUR, 11 * HOUR + 1, 900), "blue")
    flows = hourly(("AD", "BC", "ED"), 60, {"BC": 1200})
    instance = instance_of(trips, flows, places=250, max_headway_s=1200, lines={"red": {"turnbacks": {"B": 1, "C": 1}}})
    network = dataclasses.replace(instance.network, stations=instance.network.stations.replace(AWKWARD_NAMES))
    instance = dataclasses.replace(instance, network=network, notes=list(AWKWARD_NAMES.values()), roughness=ROUGH)
    return instance, solve(instance, SolveSettings(effort="quick"))


@pytest.fixture(scope="module")
def report(solved, tmp_path_factory):
    instance, solution = solved
    simulated = score_solution(solution, instance, seed=0)
    simulated.metrics["lower_bound"] = {"mean_wait_min": 1.234}
    file = tmp_path_factory.mktemp("report") / "report.html"
    documents = make_documents(solution, instance, simulated)
    file.write_bytes(documents[REPORT])
    return file, simulated.metrics, documents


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
    text = " ".join(
        page.locator(".lead, #summary dd:not(#gain, #planner-notes), #summary td:not(:last-child)").all_inner_texts()
    )
    shown = re.findall(r"\d[\d,]*(?:\.\d+)?", re.sub(r"\d\d:00|least 100 j|<script>.*?</script>|=1\+1", "", text))
    assert len(shown) > 25
    assert {number.rstrip(",") for number in shown} <= known


def test_the_page_and_the_workbook_lead_with_rough_days(page, report):
    plan = report[1]["plan"]
    rough = "{:.2f} ({:.2f} to {:.2f})".format(
        plan["rough_day"]["mean_wait_min"], *plan["rough_day"]["range"]["mean_wait_min"]
    )
    lead = page.inner_text(".lead")
    assert (
        lead.index(f"waits {rough} minutes") < lead.index(f"{plan['mean_wait_min']:.2f} and") < lead.index("below 1.23")
    )
    assert f"and {report[1]['feed']['trains_needed']} trains." in page.inner_text("#summary")
    book = openpyxl.load_workbook(io.BytesIO(report[2]["timetable.xlsx"]))
    assert book.sheetnames == ["Departures", "Duties", "Inferred", "Figures", "Editing"]
    assert book["Figures"]["B3"].value == rough


def test_an_instance_without_rough_days_gets_the_punctual_report(browser, solved, tmp_path):
    instance = dataclasses.replace(solved[0], roughness=None)
    simulated = score_solution(solved[1], instance, seed=0)
    assert not re.search("rough_day|trains_needed|station_hours", str(simulated.metrics))
    (tmp_path / REPORT).write_bytes(make_documents(solved[1], instance, simulated)[REPORT])
    with opened(browser, tmp_path / REPORT) as page:
        assert f"{simulated.metrics['plan']['mean_wait_min']:.2f} min on a punctual day" in page.inner_text(".lead")
        assert "rough" not in page.inner_text("body").replace("through", "")


def test_a_day_without_journeys_in_the_core_hours_shows_no_wait(browser, solved, tmp_path):
    instance = dataclasses.replace(solved[0], demand=demand_of([("A", "D", 6 * HOUR, 6 * HOUR + 600, 20)]))
    simulated = score_solution(solved[1], instance, seed=0)
    (tmp_path / REPORT).write_bytes(make_documents(solved[1], instance, simulated)[REPORT])
    with opened(browser, tmp_path / REPORT) as page:
        assert "No journeys start in the core hours" in page.inner_text(".lead")
        assert not re.search(r"\b0\.00", page.inner_text("#summary"))


def test_the_lists_of_delays_name_the_interchange(page):
    assert page.locator("#missed tbody tr").first.locator("td").all_inner_texts()[:4] == [
        *(AWKWARD_NAMES["B Street"], "Red", AWKWARD_NAMES["C Street"], "Blue")
    ]
    assert page.locator("#lost-time tbody tr").count() > 0


def named_on_the_map(page):
    """Returns the visible labels, and checks that no two of them overlap."""
    labels = page.locator("#map-labels span:visible")
    boxes = labels.evaluate_all("labels => labels.map(label => label.getBoundingClientRect().toJSON())")
    for a, b in combinations(boxes, 2):
        assert a["right"] <= b["left"] or b["right"] <= a["left"] or a["bottom"] <= b["top"] or b["bottom"] <= a["top"]
    return labels.all_inner_texts()


def test_the_map_names_lines_and_stations_beside_their_marks_and_follows_a_zoom(browser, report):
    with opened(browser, report[0]) as page:
        assert set(named_on_the_map(page)) == {*AWKWARD_NAMES.values(), "E Street", "Red", "Blue"}
        label = page.locator("#map-labels span", has_text="E Street").bounding_box()
        mark = page.locator("#map .scatterlayer .point").last.bounding_box()
        assert abs(label["y"] - mark["y"]) < 40 and abs(label["x"] - mark["x"]) < 100
        page.evaluate("Plotly.relayout('map', {'xaxis.range': [-0.3, 0.3], 'yaxis.range': [-0.3, 0.3]}).then(() => {})")
        assert named_on_the_map(page) == [AWKWARD_NAMES["C Street"]]


@pytest.mark.parametrize(
    ("control", "chart"),
    [
        *(("line", chart) for chart in ("diagram", "duties", "depots", "headways")),
        *(("timetable", "diagram"), ("way", "occupancy"), ("measure", "waits"), ("late-way", "lateness")),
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
