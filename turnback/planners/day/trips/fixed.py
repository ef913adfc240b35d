"""Finds the trips that the planner may not move: those of the lines in `solve.keep`, and those in `rules.pins`."""

from dataclasses import dataclass, replace

import pandas as pd

from turnback.check import check_plan
from turnback.errors import InputError, NoPlanError
from turnback.model import Instance, Pin, Plan
from turnback.planners.common.duties import with_duties
from turnback.planners.common.trips import joined, path_trip, plan_of


@dataclass(frozen=True, eq=False)
class FixedTrips:
    """The trips that stay as they are, and the train-km and trains that they leave for the planner."""

    planned_lines: list[str]
    kept: Plan
    """The trips of the kept lines, with their blocks. The trains of these blocks work no planned trip."""
    kept_trains: int
    """The number of trains that the kept lines use."""
    pinned: Plan
    """The pinned trips of the planned lines. The planner must find trains for them."""
    km_left: float
    """The train-km budget, less the kept and the pinned trips."""
    trains_left: dict[str, int]
    """By fleet of a planned line: its trains, less those that the kept lines use."""

    @property
    def total_trains_left(self) -> int:
        return sum(self.trains_left.values())

    def all_trips(self) -> Plan:
        """Returns the kept and the pinned trips as one plan."""
        return joined(self.kept, self.pinned)


def find_fixed_trips(instance: Instance, kept_lines: list[str]) -> FixedTrips:
    """Returns the fixed trips. Raises if no line is left to plan, or if a pinned trip cannot run."""
    network, rules = instance.network, instance.rules
    planned_lines = [line for line in rules.lines if line not in kept_lines]
    if not planned_lines:
        raise InputError("solve.keep: every line is kept, so there is nothing to plan. Leave one out.")
    kept = Plan.empty()
    km_left, trains_left = rules.limits.train_km, rules.trains()
    if kept_lines:
        kept = _kept_trips(instance, kept_lines, planned_lines)
        verdict = check_plan(kept, network, rules)
        if fault := next((fault for fault in verdict.faults if fault.rule == "repeats"), None):
            raise NoPlanError(
                f"rules.repeats: a line in solve.keep does not repeat in the feed: {fault.what}. "
                "Leave that line out of one of the two settings."
            )
        km_left -= verdict.budgeted_km
        trains_left = {fleet: count - verdict.trains.get(fleet, 0) for fleet, count in trains_left.items()}
    pinned = _pinned_trips(instance, planned_lines, kept)
    km_left -= float(pinned.moves().merge(network.segments)["length_km"].sum())
    return FixedTrips(
        planned_lines=planned_lines,
        kept=kept,
        kept_trains=sum(rules.trains().values()) - sum(trains_left.values()),
        pinned=pinned,
        km_left=km_left,
        trains_left={fleet: trains_left[fleet] for fleet in map(rules.fleet_of, planned_lines)},
    )


def _kept_trips(instance: Instance, kept_lines: list[str], planned_lines: list[str]) -> Plan:
    """Returns the feed's trips on the kept lines. They get new blocks if they share a fleet with a planned line."""
    rules, trips = instance.rules, instance.timetable.trips
    kept = instance.timetable.only(trips["trip_id"][trips["line_id"].isin(kept_lines)])
    if set(map(rules.fleet_of, kept_lines)) & set(map(rules.fleet_of, planned_lines)):
        kept = replace(kept, duties=kept.duties[:0])
    return with_duties(kept, instance.network, rules)


def _pinned_trips(instance: Instance, planned_lines: list[str], kept: Plan) -> Plan:
    """Returns the planned lines' pinned trips. Raises if fixed trips then run too close, or over closed track."""
    pins = dict.fromkeys(pin for pin in instance.rules.pins if pin.line_id in planned_lines)
    pinned = Plan.empty()
    for number, pin in enumerate(pins, 1):
        pinned = joined(pinned, _pinned_trip(pin, f"{pin.line_id}-pinned-{number}", instance))
    if pins:
        for fault in check_plan(joined(kept, pinned), instance.network, instance.rules).faults:
            if fault.rule in ("min_headway", "closure"):
                raise NoPlanError(f"rules.pins: {fault.what}. Move a pinned trip, or leave it out.")
    return pinned


def matches_pin(ends: pd.DataFrame, pin: Pin) -> "pd.Series[bool]":
    """Returns whether each row of `Plan.ends` has the pin's line, stations and time of departure."""
    return (ends[list(vars(pin))] == list(vars(pin).values())).all(axis=1)


def _pinned_trip(pin: Pin, trip_id: str, instance: Instance) -> Plan:
    """Returns a pin's trip, with its times in the edited plan or in the feed, or else with the usual running times."""
    source = instance.in_force if instance.edits and pin in instance.edits.pins else instance.timetable
    ends = source.ends()
    matching_ids = ends["trip_id"][matches_pin(ends, pin)]
    if len(matching_ids):
        calls = source.only(matching_ids[:1]).stop_times
        return plan_of([calls.assign(trip_id=trip_id, line_id=pin.line_id)])
    stretches = instance.network.stretches(pin.from_station, pin.to_station)
    segments = next(stretch for stretch in stretches if stretch["line_id"].iloc[0] == pin.line_id)
    return plan_of([path_trip(trip_id, segments, pin.leave_s - segments["leave_s"].iloc[0])])
