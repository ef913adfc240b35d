import dataclasses

import pytest
from toy import HOUR, both_ways, instance_of

from turnback.model import Solution, SolveRecord
from turnback.report.page import render_report
from turnback.score import compare

HOSTILE = "</script><b>=1+1"


@pytest.fixture(scope="module")
def shown(browser, tmp_path_factory):
    trips = both_ways("ABC", range(6 * HOUR, 10 * HOUR, 600)) + both_ways("BD", range(6 * HOUR, 10 * HOUR, 900), "blue")
    instance = instance_of(trips, [("A", "D", 7 * HOUR, 8 * HOUR, 1200)])
    network, plan = instance.network, instance.timetable
    network = dataclasses.replace(network, stations=network.stations.replace({"A Street": HOSTILE}))
    instance = dataclasses.replace(instance, network=network, notes=[HOSTILE])
    metrics = compare(plan, plan, network, instance.rules, instance.demand.flows(), instance.habits, seed=0).metrics()
    file = tmp_path_factory.mktemp("report") / "report.html"
    file.write_text(
        render_report(
            instance,
            Solution(plan, SolveRecord("day", "fast", "feasible", None, None, False, {}, [HOSTILE], [])),
            metrics,
        )
    )
    page, problems = browser.new_page(), []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("request", lambda request: request.url != file.as_uri() and problems.append(request.url))
    page.goto(file.as_uri())
    page.wait_for_selector("#diagram-1 .js-line")
    return page, problems, metrics


def test_the_page_draws_every_trip_with_no_error_and_no_request(shown):
    page, problems, metrics = shown
    assert problems == []
    assert page.locator(".diagram .scatterlayer .js-line").count() == 2 * metrics["plan"]["trips"]
    assert f"waits {metrics['plan']['mean_wait_min']:.2f} minutes" in page.inner_text(".lead")


def test_users_text_stays_text(shown):
    page = shown[0]
    assert HOSTILE in page.inner_text("#notes")
    assert HOSTILE in page.locator(".ytick").all_text_contents()


def test_the_demand_page_shows_the_chosen_stations_rate(shown):
    page = shown[0]
    page.select_option("#station", label=HOSTILE)
    assert page.evaluate("document.getElementById('demand').data[2].y") == [1200, 1200]
