"""The report: one page that needs no other file and no network."""

from typing import Any

from turnback.model import Instance, Solution
from turnback.report.answer import answer
from turnback.report.binding import binding_rules, worth_of_more
from turnback.report.demand import demand_by_station
from turnback.report.figures import headline_figures, standing, yardsticks
from turnback.report.headways import headway_chart
from turnback.report.heat import occupancy_maps, wait_maps
from turnback.report.network_map import network_maps
from turnback.report.progress import progress_charts
from turnback.report.surge import surge_maps
from turnback.report.templates import render
from turnback.report.time_distance import time_distance_diagram
from turnback.report.trains import depot_chart, duty_chart
from turnback.report.working import list_runs
from turnback.simulate import Outcome
from turnback.support.files.values import format_clock


def render_report(instance: Instance, solution: Solution, metrics: dict[str, Any], own: Outcome, today: Outcome) -> str:
    """Each chart lies in nested lists, by the controls that the template names for it."""
    network, plan, feed, record = instance.network, metrics["plan"], metrics["feed"], solution.record
    lines, runs = network.line_names(), list_runs(solution.plan, instance)
    depots = {depot for line in instance.rules.lines.values() for depot in line.depots}
    (maps, busiest), demand, progress = (
        network_maps(own.loads, network),
        demand_by_station(instance),
        progress_charts(record),
    )
    timetables = ((solution.plan, own.loads), (instance.timetable, today.loads))
    charts = {
        "map": list(maps.values()),
        "diagram": [[time_distance_diagram(line, *timetable, network) for timetable in timetables] for line in lines],
        "occupancy": [occupancy_maps(line, own.loads, network) for line in lines],
        "waits": [wait_maps(line, own.waits, today.waits, instance) for line in lines],
        "headways": [headway_chart(line, own.loads, today.loads, network) for line in lines],
        "duties": [duty_chart(line, runs, network) for line in lines] if len(runs) else [],
        "depots": [depot_chart(line, runs, depots, network) for line in lines] if len(runs) else [],
        "surge": surge_maps(solution.alternatives, network) if len(solution.alternatives) else [],
        "demand": [chart for _, chart in demand],
        "progress": list(progress.values()),
    }
    changed = solution.alternatives["line_id"].tolist()[:1] or [
        max(lines, key=lambda one: plan["lines"][one]["heaviest_load"])
    ]
    return render(
        "page.html",
        charts,
        operator=", ".join(network.agencies["name"]),
        instance=instance,
        core_hours=[format_clock(time_s)[:5] for time_s in instance.rules.limits.core_hours_s],
        plan=plan,
        feed=feed,
        answer=answer(metrics, network),
        figures=headline_figures(plan, feed),
        yardsticks=yardsticks(metrics),
        standing=standing(plan),
        lines=list(lines.values()),
        first_line=list(lines).index(changed[0]),
        line_figures=[headline_figures(plan["lines"][line], feed["lines"][line]) for line in lines],
        times=list(maps),
        busiest=busiest,
        stations=[name for name, _ in demand],
        logged=list(progress),
        rules=binding_rules(solution.plan, instance, plan),
        worth=worth_of_more(record, instance),
        record=record,
    )
