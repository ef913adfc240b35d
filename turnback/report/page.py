"""Makes report.html: one page that needs no other file and no internet connection."""

from typing import Any

from turnback.model import Instance, Plan, Solution
from turnback.model.movements import Running
from turnback.report.binding_rules import rule_usages, worth_of_more
from turnback.report.delays import missed_connections, where_delays_grow
from turnback.report.demand import demand_by_station
from turnback.report.figures import figure_groups, headline_figures, leading, shown
from turnback.report.headways import headway_chart
from turnback.report.heat_maps import lateness_maps, occupancy_maps, wait_maps
from turnback.report.inferred import HEADINGS, inferred_rows
from turnback.report.map_labels import map_labels
from turnback.report.network_map import network_maps
from turnback.report.progress import progress_charts
from turnback.report.running import running_maps, tight_and_slack
from turnback.report.sentences import gain_sentences, rules_sentence, wait_sentence, yardsticks
from turnback.report.summary import summary_paragraphs
from turnback.report.surge import surge_maps
from turnback.report.templates import render
from turnback.report.time_distance import time_distance_diagram
from turnback.report.train_charts import block_chart, depot_chart
from turnback.report.working import list_runs
from turnback.simulate import Outcome
from turnback.simulate.score import RoughOutcomes
from turnback.simulate.station_hours import MIN_JOURNEYS
from turnback.support.files.values import format_clock


def render_report(
    instance: Instance,
    solution: Solution,
    metrics: dict[str, Any],
    on_plan: Outcome,
    on_feed: Outcome,
    rough: RoughOutcomes | None = None,
    running: Running | None = None,
) -> str:
    """Returns the report's HTML. `on_plan` and `on_feed` are the punctual days of the plan and of the feed."""
    network, record = instance.network, solution.record
    plan, feed = metrics["plan"], metrics["feed"]
    lines = network.line_names()
    maps, busiest = network_maps(on_plan.loads, network)
    demand = demand_by_station(instance)
    progress = progress_charts(record)
    # By the id of the element that shows them. The lists are nested in the order of that element's `data-by` controls.
    charts = {
        "map": list(maps.values()),
        **_line_charts(instance, solution.plan, on_plan, on_feed, rough),
        "surge": surge_maps(solution.alternatives, network) if len(solution.alternatives) else [],
        "demand": [chart for _, chart in demand],
        "progress": list(progress.values()),
    }
    if running and running.dates:
        charts["running"] = running_maps(running, network)
    return render(
        "page.html",
        charts,
        operator=", ".join(network.agencies["name"]),
        instance=instance,
        core_hours=[format_clock(time_s)[:5] for time_s in instance.rules.limits.core_hours_s],
        plan=plan,
        feed=feed,
        summary=summary_paragraphs(metrics, network),
        figures=figure_groups(plan, feed, metrics.get("lower_bound")),
        waits=[shown(leading(figures), "mean_wait_min") for figures in (plan, feed)],
        wait_sentence=wait_sentence(plan),
        gains=gain_sentences(metrics),
        lower_bound=metrics.get("lower_bound"),
        yardsticks=yardsticks(metrics),
        standing=rules_sentence(plan),
        lines=list(lines.values()),
        first_line=list(lines).index(_line_shown_first(solution, list(lines), plan)),
        line_figures=[headline_figures(plan["lines"][line], feed["lines"][line]) for line in lines],
        map_labels=map_labels(network, on_plan.loads),
        min_journeys=MIN_JOURNEYS,
        lost_time=where_delays_grow(rough[0].delays, rough[1].delays, network) if rough else [],
        missed=missed_connections(rough[0].delays, rough[1].delays, network) if rough else [],
        running=running,
        off_time=tight_and_slack(running, network) if running and running.dates else {},
        times=list(maps),
        busiest=busiest,
        stations=[name for name, _ in demand],
        logged=list(progress),
        rules=rule_usages(solution.plan, instance, plan),
        worth=worth_of_more(record, instance),
        record=record,
        inferred=inferred_rows(instance.rules, network),
        inferred_headings=HEADINGS,
    )


def _line_charts(
    instance: Instance, plan: Plan, on_plan: Outcome, on_feed: Outcome, rough: RoughOutcomes | None
) -> dict[str, list[Any]]:
    """Returns the charts of the section "Line by line". Each list has an entry for each line."""
    network = instance.network
    lines, runs = network.line_names(), list_runs(plan, instance)
    depots = {depot for line in instance.rules.lines.values() for depot in line.depots}
    timetables = ((plan, on_plan.loads), (instance.timetable, on_feed.loads))
    waits, feed_waits = (each.rough_waits for each in rough) if rough else (on_plan.waits, on_feed.waits)
    return {
        "diagram": [[time_distance_diagram(line, *timetable, network) for timetable in timetables] for line in lines],
        "occupancy": [occupancy_maps(line, on_plan.loads, network) for line in lines],
        "waits": [wait_maps(line, waits, feed_waits, instance) for line in lines],
        "lateness": [lateness_maps(line, rough[0].delays, network) for line in lines] if rough else [],
        "headways": [headway_chart(line, on_plan.loads, on_feed.loads, network) for line in lines],
        "duties": [block_chart(line, runs, network) for line in lines] if len(runs) else [],
        "depots": [depot_chart(line, runs, depots, network) for line in lines] if len(runs) else [],
    }


def _line_shown_first(solution: Solution, lines: list[str], figures: dict[str, Any]) -> str:
    """Returns the line on which the planner compared alternatives, or else the line with the heaviest load."""
    if len(solution.alternatives):
        return str(solution.alternatives["line_id"].iloc[0])
    return max(lines, key=lambda line: figures["lines"][line]["heaviest_load"])
