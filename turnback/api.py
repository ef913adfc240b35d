"""Turnback for notebooks and scripts, with no workspace."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from turnback.check import check_plan
from turnback.counts.find import find_count_files, shown_names, workspace_names
from turnback.errors import InputError
from turnback.gtfs import Feed, read_plan
from turnback.model import Instance, Plan, Solution
from turnback.model.movements import Running
from turnback.pipeline.chain import open_chain
from turnback.pipeline.export import checked_gtfs
from turnback.pipeline.ingest import inspect_counts
from turnback.pipeline.report import REPORT, make_documents
from turnback.pipeline.simulate import score_solution
from turnback.pipeline.solve import make_plan
from turnback.report.time_distance import time_distance_diagram
from turnback.settings import Settings
from turnback.settings.file import change_settings, parse_settings, read_text
from turnback.simulate import forecast_passengers, simulate
from turnback.simulate.rough_days import RoughDays
from turnback.simulate.score import score
from turnback.support.files.dates import parse_date

Place = str | PathLike[str]


@dataclass(frozen=True, eq=False)
class Result:
    """A plan's simulated days: the punctual day, and rough days."""

    figures: "pd.Series[Any]"
    """The figures that metrics.json has under `plan`, which are those of the punctual day."""
    loads: pd.DataFrame
    waits: pd.DataFrame
    rough_day: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each figure under `plan.rough_day`, with its `mean`, `least` and `most` over the rough days."""
    delays: pd.DataFrame = field(default_factory=pd.DataFrame)
    rough_waits: pd.DataFrame = field(default_factory=pd.DataFrame)


class Study:
    """One day of one metro, as `read` gives it. Where a plan is left out, the feed's own timetable stands in."""

    def __init__(self, instance: Instance, settings: Settings, running: Running | None = None) -> None:
        self.instance, self._settings, self._running = instance, settings, running

    def solve(self, **changes: object) -> Solution:
        """Makes a plan. Keywords change the settings under `solve`, as in effort="quick", except for the planner."""
        chosen = self._settings.solve
        if changes.get("planner", chosen.planner) != chosen.planner:
            raise InputError("solve: the rules depend on the planner. Choose it in the settings that `read` gets.")
        changed = _settings({"solve": chosen.model_dump(mode="json", exclude_unset=True) | changes})
        return make_plan(self.instance, changed.solve)

    def read_plan(self, feed: Place) -> Plan:
        """Reads anyone's GTFS timetable for this network and day."""
        return read_plan(Feed(Path(feed)), self.instance.day, self.instance.network)[0]

    def check(self, plan: Plan | None = None) -> pd.DataFrame:
        """Returns a row for each fault, with the `rule` and `what` is wrong, omitting rules that are only reported."""
        verdict = check_plan(plan or self.instance.timetable, self.instance.network, self.instance.rules)
        return pd.DataFrame([(fault.rule, fault.what) for fault in verdict.faults], columns=["rule", "what"])

    def simulate(self, plan: Plan | None = None) -> Result:
        """Carries the forecast's passengers on the plan, on rough days and on a punctual day."""
        instance, seed = self.instance, self._settings.simulate.seed
        passengers = forecast_passengers(instance, seed)
        scored = score(
            plan or instance.timetable, instance.network, instance.rules, passengers, instance.roughness, seed
        )
        figures = {key: value for key, value in scored.figures.items() if not isinstance(value, dict)}
        outcome = scored.simulation.outcome()
        rough = _rough_tables(scored.rough_days) if scored.rough_days else {}
        return Result(pd.Series(figures, dtype=object), outcome.loads, outcome.waits, **rough)

    def plot(self, line: str, plan: Plan | None = None) -> go.Figure:
        """Returns the time-distance diagram of the line with this route_id."""
        self.instance.network.require_lines([line], "plot")
        plan = plan or self.instance.timetable
        network, passengers = self.instance.network, forecast_passengers(self.instance, self._settings.simulate.seed)
        loads = simulate(plan, network, passengers, self.instance.rules.limits.places).outcome().loads
        return go.Figure(time_distance_diagram(line, plan, loads, network))

    def write_gtfs(self, plan: Plan, path: Place) -> None:
        """Writes the plan as a zipped feed, or raises NoPlanError if the plan breaks a rule."""
        Path(path).write_bytes(checked_gtfs(plan, self.instance))

    def write_report(self, solution: Solution, path: Place) -> None:
        """Writes the report, as one HTML file."""
        simulated = score_solution(solution, self.instance, self._settings.simulate.seed)
        Path(path).write_bytes(make_documents(solution, self.instance, simulated, self._running)[REPORT])


def read(
    feed: Place,
    counts: Place | Sequence[Place],
    day: date | str | None = None,
    settings: Mapping[str, Any] | Place | None = None,
    *,
    in_force: Place | None = None,
    movements: Place | Sequence[Place] = (),
) -> Study:
    """Reads a GTFS feed and counts, and builds the instance for a day: by default, the day after the last count.

    The counts are files, folders or globs. The settings are a params.yaml, or a mapping of the same shape.
    `in_force` is the GTFS feed of the plan in force. `costs.changed_trip` keeps a new plan close to that plan, and
    the surge planner adds its shuttles to it. `movements` are records of the trains as they ran, given like counts.
    """
    chosen, files = _settings(settings), _count_files(counts)
    try:
        planned = None if day is None else parse_date(str(day)[:10] if isinstance(day, date) else day)
    except ValueError as error:
        raise InputError(f"day: {error}") from error
    in_force_path = None if in_force is None else Path(in_force)
    with open_chain(Path(feed), workspace_names(files), movements=workspace_names(_count_files(movements))) as chain:
        return Study(chain.instance(chosen, planned, in_force_path), chosen, chain.running(chosen, planned))


def inspect(
    feed: Place | None, counts: Place | Sequence[Place], settings: Mapping[str, Any] | Place | None = None
) -> list[dict[str, Any]]:
    """Returns how each file of counts would be read, as `turnback inspect --json` lists it under "files".

    The arguments are those of `read`. A file that would be refused raises no error: its "refusal" says why.
    """
    files = shown_names(_count_files(counts))
    return list(inspect_counts(None if feed is None else Feed(Path(feed)), files, _settings(settings)))


def _count_files(counts: Place | Sequence[Place]) -> list[Path]:
    return find_count_files([Path(path) for path in ([counts] if isinstance(counts, str | PathLike) else counts)])


def _rough_tables(days: RoughDays) -> dict[str, pd.DataFrame]:
    """Returns the fields of a `Result` that come from rough days."""
    figures, outcome = days.figures(), days.outcome()
    rows = {key: [figures[key], *ends] for key, ends in figures["range"].items()}
    rough_day = pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "least", "most"])
    return {"rough_day": rough_day, "delays": outcome.delays, "rough_waits": outcome.rough_waits}


def _settings(source: Mapping[str, Any] | Place | None) -> Settings:
    """Reads settings from a file or a mapping, exactly as `turnback run` reads params.yaml."""
    if isinstance(source, str | PathLike):
        text, path = read_text(Path(source)), Path(source)
    else:
        text, path = json.dumps(dict(source or {}), default=str, ensure_ascii=False), Path("settings")
    return parse_settings(change_settings(text, [], path.name), path)
