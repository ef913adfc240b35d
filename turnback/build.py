"""An instance straight from a feed and counts, as the stages up to `instance` make it."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

from filelock import FileLock

from turnback.as_worked import fitted_to_feed
from turnback.counts import Stations, ingest_counts
from turnback.demand import History, fit_demand
from turnback.gtfs import Feed, complete_rules, read_network, read_stations
from turnback.gtfs.calendar import Calendar
from turnback.model import Costs, Counts, Demand, Habits, Instance, Network, Plan, Rules
from turnback.model.names import StationNames
from turnback.progress import Progress, silent
from turnback.settings import Settings


@dataclass(frozen=True, eq=False)
class Inputs:
    """A feed and counts, read for one day."""

    day: date
    settings: Settings
    network: Network
    timetable: Plan
    rules: Rules
    history: History
    notes: list[str]

    @cached_property
    def fitted(self) -> tuple[Demand, list[str]]:
        return fit_demand(self.history, self.day)

    def instance(self, settings: Settings | None = None) -> Instance:
        """Other settings may differ in all but how the feed and the counts are read and fitted."""
        rules = complete_rules(settings.rules, self.network, self.timetable) if settings else self.rules
        (demand, notes), settings = self.fitted, settings or self.settings
        return assemble(self.day, self.network, self.timetable, rules, demand, settings, self.notes + notes)


@contextmanager
def open_inputs(
    feed_path: Path, files: Mapping[str, Path], settings: Settings, day: date | None, cache: Path | None = None
) -> Iterator[Inputs]:
    """By default, for the day after the last count. The counts lie in a scratch folder for as long as this is open."""
    feed = Feed(feed_path)
    with tempfile.TemporaryDirectory() as scratch:
        counts = read_counts(feed, files, settings, Path(scratch, "counts"), cache or Path(scratch, "cache"))
        yield read_day(feed, counts, settings, day or default_day(counts.survey.dates, feed, settings))


def read_day(feed: Feed, counts: Counts, settings: Settings, day: date) -> Inputs:
    network, timetable, notes = read_network(feed, day, settings.network)
    rules, history = complete_rules(settings.rules, network, timetable), History(counts, network, settings.fit)
    return Inputs(day, settings, network, timetable, rules, history, notes + counts.survey.notes())


def build_instance(feed: Path, files: Sequence[Path], settings: Settings, day: date | None = None) -> Instance:
    with open_inputs(feed, {file.name: file for file in files}, settings, day) as inputs:
        return inputs.instance()


def read_counts(
    feed: Feed, files: Mapping[str, Path], settings: Settings, into: Path, cache: Path, progress: Progress = silent
) -> Counts:
    stations, stops = read_stations(feed, settings.network.routes)
    others = set(feed.sheet("stops").column("stop_id")) - {*stops["stop_id"], *stations["station_id"]}
    known = Stations(StationNames(stations, stops), others, settings.ingest)
    with FileLock(cache.with_suffix(".lock")):
        return ingest_counts(files, known, feed.time_zone(), settings.ingest, into, cache, progress)


def default_day(counted: Sequence[str], feed: Feed, settings: Settings) -> date:
    """The day after the last count. If the counts have no dates, the feed's first Tuesday."""
    if counted:
        return date.fromisoformat(counted[-1]) + timedelta(days=1)
    trips = feed.sheet("trips")
    services = trips.column("service_id")[trips.column("route_id").isin(feed.route_ids(settings.network.routes))]
    return Calendar(feed, set(services)).stand_in(date(1970, 1, 6))


def assemble(
    day: date,
    network: Network,
    timetable: Plan,
    rules: Rules,
    demand: Demand,
    settings: Settings,
    notes: list[str],
    in_force: Plan | None = None,
) -> Instance:
    return Instance(
        day=day,
        network=network,
        demand=demand,
        habits=Habits(**settings.passengers.model_dump()),
        rules=for_planner(rules, settings, network, timetable, in_force),
        costs=Costs(**settings.costs.model_dump()),
        timetable=timetable,
        notes=notes,
        in_force=in_force or Plan.empty(),
    )


def for_planner(
    rules: Rules, settings: Settings, network: Network, timetable: Plan, in_force: Plan | None = None
) -> Rules:
    """Unless the user chooses, the rules that a planner's model does not know are only reported."""
    if settings.solve.planner == "day":
        return fitted_to_feed(rules, network, timetable, may_report=settings.rules.report_only is None)
    if settings.rules.report_only is not None:
        return rules
    has_longest = settings.rules.max_headway_s or any(own.max_headway_s for own in settings.rules.lines.values())
    planner, longest = settings.solve.planner, ("max_headway",) * (not has_longest)
    unknown = {
        "network": ("fleet", "train_km", "depot_balance", *longest, *["duties"] * (not settings.solve.network.duties)),
        "stock": ("fleet", "train_km", "first_train", "last_train", *longest),
        "surge": ("train_km", *("fleet", "depot_balance") * (not (in_force or timetable).has_duties())),
        "regular": ("train_km", "first_train", "last_train"),
    }[planner]
    reason = f"{', '.join(unknown)} (the {planner} planner does not plan for these)"
    return replace(rules, report_only=unknown, inferred=rules.inferred | {"rules.report_only": reason})
