"""Chooses the plan in force: the published plan that a new plan starts from, adds to, or must beat."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from datetime import date
from pathlib import Path
from typing import Any

from turnback.demand.calendar import HolidayCalendar
from turnback.errors import TurnbackError
from turnback.flows.history.runs import Run, list_runs, published_for
from turnback.flows.history.stored import StoredRun, open_run, raw_input_hashes
from turnback.flows.workspace.journal import replace_file
from turnback.gtfs import Feed
from turnback.model import Plan
from turnback.model.storage import read_json
from turnback.pipeline.instance import has_auto_price
from turnback.planners import chosen_planner, planner_named
from turnback.settings import Settings
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import planned_day
from turnback.support.files.containers import is_hidden

RUNS_SEARCHED = 30
NO_PLAN = b""


def write_plan_in_force(at_night: bool) -> None:
    """The stage `in-force`. It writes the plan to a file, so that the plan is one of the run's recorded inputs."""
    settings, timetable = read_settings(layout.PARAMS), Plan.load(layout.TIMETABLE)
    replace_file(layout.IN_FORCE, plan_in_force(settings, planned_day(), timetable, at_night))


def needs_plan_in_force(settings: Settings) -> bool:
    planner = chosen_planner(settings.solve)
    return planner.adds_to_plan_in_force or planner.stays_near_plan_in_force(settings)


def plan_in_force(settings: Settings, day: date, timetable: Plan, at_night: bool = False) -> bytes:
    """Returns the GTFS of the plan in force, or NO_PLAN if there is none or the planner needs none.

    A night that makes a new plan always gets the plan in force, because the gate compares the two. That is the day's
    own published plan, if it has one. With `costs.changed_trip: auto`, only a night can get a plan for the same day, so
    that the plans which a user tries for one day do not depend on each other.
    """
    planner = chosen_planner(settings.solve)
    if at_night:
        with suppress(TurnbackError), _own_run(day) as stored:
            if stored:
                is_again = _is_being_made_again(stored, settings, day)
                return stored.files[layout.IN_FORCE.as_posix()] if is_again else _gtfs_of(stored)
    if at_night or planner.stays_near_plan_in_force(settings):
        only_earlier_days = has_auto_price(settings) and not at_night
        return latest_for_same_service(settings, day, timetable, only_earlier_days)
    return _plan_to_add_to() if planner.adds_to_plan_in_force else NO_PLAN


def latest_for_same_service(settings: Settings, day: date, timetable: Plan, only_earlier_days: bool = False) -> bytes:
    """Returns the latest published plan for a day with the same service, meaning the same number of feed trips.

    So Monday usually gets Friday's plan. With `costs.changed_trip: auto`, the plan must also suit the day's settings.

    A plan must not become its own input. If the latest plan is the very one that is being made again, this returns
    the plan in force that it was made from.
    """
    for run in reversed(_candidate_runs(settings, day, only_earlier_days)):
        with suppress(TurnbackError), open_run(run) as stored:
            if _is_being_made_again(stored, settings, day):
                return stored.files[layout.IN_FORCE.as_posix()]
            has_same_service = stored.record["metrics"]["feed"]["trips"] == len(timetable.trips)
            if has_same_service and (not has_auto_price(settings) or _suits(stored.record["settings"], settings)):
                return _gtfs_of(stored)
    return NO_PLAN


def published_plan(day: date) -> bytes:
    """Returns the GTFS of the day's own published plan, or NO_PLAN if it has none that can be read."""
    with suppress(TurnbackError), _own_run(day) as stored:
        if stored:
            return _gtfs_of(stored)
    return NO_PLAN


def is_planned_already(settings: Settings, day: date) -> bool:
    """Returns whether the day's latest published plan was made with these settings, and the present feed and counts."""
    for run in published_for(str(day))[-1:]:
        with suppress(TurnbackError), open_run(run) as stored:
            return _is_being_made_again(stored, settings, day)
    return False


def _own_run(day: date) -> AbstractContextManager[StoredRun | None]:
    """Opens the day's latest published run, if it has one. Plans that only add trips to another plan do not count."""
    runs = [run for run in published_for(str(day)) if not planner_named(run.planner).adds_to_plan_in_force]
    return open_run(runs[-1]) if runs else nullcontext()


def _gtfs_of(stored: StoredRun) -> bytes:
    return stored.restore(layout.GTFS).read_bytes()


def _candidate_runs(settings: Settings, day: date, only_earlier_days: bool) -> list[Run]:
    """Returns the published runs among which the plan in force is sought, with the latest last.

    Plans that only add trips to another plan do not count. With `costs.changed_trip: auto`, only the chosen planner's
    plans for days of the same kind count, and of earlier days the nearest is the latest, whenever it was planned.
    """
    runs = [
        run
        for run in list_runs()
        if run.outcome == "published" and (run.date < str(day) or not only_earlier_days)
        if not planner_named(run.planner).adds_to_plan_in_force
    ]
    if runs and has_auto_price(settings):
        is_same_kind = same_kind_of_day(settings, day)
        runs = [run for run in runs if run.planner == settings.solve.planner]
        runs = [run for run in runs if is_same_kind(date.fromisoformat(run.date))]
        if only_earlier_days:
            runs.sort(key=lambda run: run.date)
    return runs[-RUNS_SEARCHED:]


def same_kind_of_day(settings: Settings, day: date) -> Callable[[date], bool]:
    """Returns a test of whether another day is of this day's kind: a working day, a Saturday, or a day of rest."""
    calendar = HolidayCalendar(Feed(layout.RAW_FEED).time_zone().key, settings.fit)
    return lambda other_day: calendar.kind(other_day) == calendar.kind(day)


def _suits(recorded: dict[str, Any], settings: Settings) -> bool:
    """Returns whether a plan that was made with the recorded settings is worth staying near.

    A plan for other routes is not. Nor is a plan with a closure that has since been lifted, because its gap in the
    service would linger. After any other change, such as a new budget or a new closure, most trips can stay.
    """
    present = settings.model_dump(mode="json")
    has_same_routes = set(recorded["network"]["routes"] or ()) == set(present["network"]["routes"] or ())
    return has_same_routes and all(closure in present["rules"]["closures"] for closure in recorded["rules"]["closures"])


def _is_being_made_again(stored: StoredRun, settings: Settings, day: date) -> bool:
    """Returns whether the stored run had this day, these settings, and the workspace's present feed and counts."""
    return (
        stored.run.date == str(day)
        and _shaping_the_plan(stored.record["settings"]) == _shaping_the_plan(settings.model_dump(mode="json"))
        and raw_input_hashes() == _visible(stored.input_hashes())
    )


def _visible(hashes: dict[str, str]) -> dict[str, str]:
    """Returns the hashes without those of hidden files, which DVC records and Turnback does not read."""
    return {path: md5 for path, md5 in hashes.items() if not any(map(is_hidden, Path(path).parts))}


def _shaping_the_plan(settings: dict[str, Any]) -> dict[str, Any]:
    """Returns the settings without those that cannot change a plan."""
    return settings | {"nightly": None, "simulate": None, "solve": settings["solve"] | {"cores": None}}


def _plan_to_add_to() -> bytes:
    """Returns the plan in results/. If that plan has had trips added, it returns the plan that they were added to."""
    record = layout.RESULTS / "solve.json"
    if record.exists() and not planner_named(read_json(record)["record"]["planner"]).adds_to_plan_in_force:
        return (layout.RESULTS / "gtfs.zip").read_bytes()
    return layout.IN_FORCE.read_bytes() if layout.IN_FORCE.exists() else NO_PLAN


@contextmanager
def as_file(gtfs: bytes) -> Iterator[Path | None]:
    """Yields a temporary file with this plan in force, as the stage `instance` takes it, or None for NO_PLAN."""
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, layout.IN_FORCE.name)).write_bytes(gtfs)
        yield path if gtfs else None
