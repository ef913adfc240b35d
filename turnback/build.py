"""An instance straight from a feed and counts, as the stages up to `instance` make it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from turnback.demand import fit_demand, ingest_counts
from turnback.gtfs import Feed, complete_rules, read_network, read_stations
from turnback.model import Costs, Counts, Demand, Habits, Instance, Network, Plan, Rules
from turnback.model.names import StationNames
from turnback.settings import Settings


def build_instance(feed_path: Path, files: Sequence[Path], settings: Settings, day: date | None = None) -> Instance:
    """By default, for the day after the last count."""
    feed = Feed(feed_path)
    counts = read_counts(feed, files, settings)
    day = day or counts.journeys["day"].max() + timedelta(days=1)
    network, timetable, notes = read_network(feed, day, settings.network)
    rules = complete_rules(settings.rules, network, timetable)
    demand, fit_notes = fit_demand(counts, network, day, settings.fit)
    return assemble(day, network, timetable, rules, demand, settings, notes + counts.notes + fit_notes)


def read_counts(feed: Feed, files: Sequence[Path], settings: Settings) -> Counts:
    names = StationNames(*read_stations(feed, settings.network.routes))
    return ingest_counts(files, names, feed.time_zone(), settings.ingest)


def assemble(
    day: date, network: Network, timetable: Plan, rules: Rules, demand: Demand, settings: Settings, notes: list[str]
) -> Instance:
    return Instance(
        day=day,
        network=network,
        demand=demand,
        habits=Habits(**settings.passengers.model_dump()),
        rules=for_planner(rules, settings),
        costs=Costs(**settings.costs.model_dump()),
        timetable=timetable,
        notes=notes,
    )


def for_planner(rules: Rules, settings: Settings) -> Rules:
    """Unless the user chooses, the rules that a planner's model does not know are only reported."""
    if settings.rules.report_only is not None or settings.solve.planner == "day":
        return rules
    has_longest = any(own.max_headway_s for own in (settings.rules, *settings.rules.lines.values()))
    unknown = ("fleet", "train_km", "depot_balance", *["max_headway"] * (not has_longest))
    unknown += ("duties",) * (not settings.solve.network.duties)
    reason = f"{', '.join(unknown)} (the {settings.solve.planner} planner does not plan for these)"
    return replace(rules, report_only=unknown, inferred=rules.inferred | {"rules.report_only": reason})
