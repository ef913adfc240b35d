"""Turnback for notebooks and scripts, with no workspace."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from turnback.build import build_instance
from turnback.check import check_plan
from turnback.counts.find import find_count_files
from turnback.errors import InputError
from turnback.files.dates import parse_date
from turnback.gtfs import Feed, read_plan
from turnback.model import Instance, Plan, Solution
from turnback.planning import make_plan
from turnback.report.page import render_report
from turnback.report.time_distance import time_distance_diagram
from turnback.score import checked_gtfs, score, score_solution
from turnback.settings import Settings
from turnback.settings.file import parse_settings, read_settings
from turnback.simulate import forecast_passengers

Place = str | PathLike[str]


@dataclass(frozen=True, eq=False)
class Result:
    """A plan's simulated day."""

    figures: "pd.Series[Any]"
    """As under `plan` in metrics.json."""
    loads: pd.DataFrame
    waits: pd.DataFrame


class Study:
    """One day of one metro, as `read` gives it. Where a plan is left out, the feed's own timetable stands in."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self.instance, self._settings = instance, settings

    def solve(self, **changes: object) -> Solution:
        """Changes are to the settings under `solve`, such as effort="quick". The planner is chosen in `read`."""
        own = self._settings.solve
        if changes.get("planner", own.planner) != own.planner:
            raise InputError("solve: the rules depend on the planner. Choose it in the settings that `read` gets.")
        return make_plan(
            self.instance, _settings({"solve": own.model_dump(mode="json", exclude_unset=True) | changes}).solve
        )

    def read_plan(self, feed: Place) -> Plan:
        """Anyone's GTFS timetable for this network and day."""
        return read_plan(Feed(Path(feed)), self.instance.day, self.instance.network)[0]

    def check(self, plan: Plan | None = None) -> pd.DataFrame:
        """A row for each fault, with its `rule` and `what` is wrong."""
        verdict = check_plan(plan or self.instance.timetable, self.instance.network, self.instance.rules)
        return pd.DataFrame([(fault.rule, fault.what) for fault in verdict.faults], columns=["rule", "what"])

    def simulate(self, plan: Plan | None = None) -> Result:
        own, passengers = self.instance, forecast_passengers(self.instance, self._settings.simulate.seed)
        found = score(plan or own.timetable, own.network, own.rules, passengers)
        figures, outcome = (
            {k: v for k, v in found.figures.items() if not isinstance(v, dict)},
            found.simulation.outcome(),
        )
        return Result(pd.Series(figures, dtype=object), outcome.loads, outcome.waits)

    def plot(self, line: str, plan: Plan | None = None) -> go.Figure:
        """The time-distance diagram of a line, by its route_id."""
        self.instance.network.require_lines([line], "plot")
        plan = plan or self.instance.timetable
        return go.Figure(time_distance_diagram(line, plan, self.simulate(plan).loads, self.instance.network))

    def write_gtfs(self, plan: Plan, path: Place) -> None:
        """Only a plan that passes the checker is written."""
        Path(path).write_bytes(checked_gtfs(plan, self.instance))

    def write_report(self, solution: Solution, path: Place) -> None:
        metrics, *outcomes = score_solution(solution, self.instance, self._settings.simulate.seed)
        Path(path).write_bytes(render_report(self.instance, solution, metrics, *outcomes).encode())


def read(
    feed: Place,
    counts: Place | Sequence[Place],
    day: date | str | None = None,
    settings: Mapping[str, Any] | Place | None = None,
) -> Study:
    """Reads a GTFS feed and counts, and builds the instance for a day: by default, the one after the last count.

    The counts are files, folders or globs. The settings are a params.yaml, or a mapping of the same shape.
    """
    chosen = read_settings(Path(settings)) if isinstance(settings, str | PathLike) else _settings(settings or {})
    files = find_count_files([Path(one) for one in ([counts] if isinstance(counts, str | PathLike) else counts)])
    try:
        planned = None if day is None else parse_date(str(day)[:10] if isinstance(day, date) else day)
    except ValueError as error:
        raise InputError(f"day: {error}") from error
    return Study(build_instance(Path(feed), files, chosen, planned), chosen)


def _settings(values: Mapping[str, Any]) -> Settings:
    return parse_settings(json.dumps(dict(values), default=str, ensure_ascii=False), Path("settings"))
