"""The report: one page that needs no other file and no network."""

import json
from typing import Any

from turnback.files.values import format_clock
from turnback.model import Instance, Solution
from turnback.report.demand import demand_by_station
from turnback.report.figures import headline_figures, standing
from turnback.report.occupancy import occupancy_maps
from turnback.report.templates import render
from turnback.report.time_distance import time_distance_diagram


def render_report(instance: Instance, solution: Solution, metrics: dict[str, Any]) -> str:
    plan, feed = metrics["plan"], metrics["feed"]
    lines = [
        {
            "name": name,
            "figures": headline_figures(plan["lines"][line], feed["lines"][line]),
            "diagram": json.loads(
                time_distance_diagram(line, solution.plan, instance.timetable, instance.network).to_json()
            ),
        }
        for line, name in instance.network.line_names().items()
    ]
    maps = occupancy_maps(solution.alternatives, instance.network) if len(solution.alternatives) else None
    return render(
        "page.html",
        has_charts=True,
        operator=", ".join(instance.network.agencies["name"]),
        day=instance.day,
        core_hours=[format_clock(time_s)[:5] for time_s in instance.rules.limits.core_hours_s],
        plan=plan,
        feed=feed,
        figures=headline_figures(plan, feed),
        standing=standing(plan),
        lines=lines,
        occupancy=maps and json.loads(maps.to_json()),
        demand=demand_by_station(instance),
        findings=instance.demand.findings,
        notes=instance.notes,
        inferred=instance.rules.inferred,
        record=solution.record,
    )
