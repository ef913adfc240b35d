"""The trips that the planner may not move: those of the lines that are kept, and those that are pinned."""

from dataclasses import dataclass, replace

from turnback.check import check_plan
from turnback.errors import InputError, NoPlanError
from turnback.model import Instance, Pin, Plan
from turnback.planners.common.duties import with_duties
from turnback.planners.common.trips import joined, path_trip, plan_of


@dataclass(frozen=True, eq=False)
class Fixed:
    planned_lines: list[str]
    kept: Plan
    """With trains of their own."""
    kept_trains: int
    pinned: Plan
    km: float
    """What is left of the budget."""
    trains: dict[str, int]
    """What is left of each fleet."""

    def trips(self) -> Plan:
        return joined(self.kept, self.pinned)


def find_fixed(instance: Instance, keep: list[str]) -> Fixed:
    network, rules, timetable = instance.network, instance.rules, instance.timetable
    network.require_lines(keep, "solve.keep")
    if not (lines := [line for line in rules.lines if line not in keep]):
        raise InputError("solve.keep: every line is kept, so there is nothing to plan. Leave one out.")
    kept, km, trains = Plan.empty(), rules.limits.train_km, rules.trains()
    if keep:
        kept = timetable.only(timetable.trips["trip_id"][timetable.trips["line_id"].isin(keep)])
        if any(rules.fleet_of(line) in map(rules.fleet_of, lines) for line in keep):
            kept = replace(kept, duties=kept.duties[:0])
        kept = with_duties(kept, network, rules)
        verdict = check_plan(kept, network, rules)
        km -= verdict.budgeted_km
        trains = {fleet: count - verdict.trains.get(fleet, 0) for fleet, count in trains.items()}
    pinned = Plan.empty()
    for number, pin in enumerate(dict.fromkeys(pin for pin in rules.pins if pin.line_id in lines), 1):
        pinned = joined(pinned, _pinned_trip(pin, f"{pin.line_id}-pinned-{number}", instance))
    for fault in check_plan(joined(kept, pinned), network, rules).faults if len(pinned.trips) else ():
        if fault.rule in ("min_headway", "closure"):
            raise NoPlanError(f"rules.pins: {fault.what}. Move a pinned trip, or leave it out.")
    km -= float(pinned.moves().merge(network.segments)["length_km"].sum())
    used = sum(rules.trains().values()) - sum(trains.values())
    return Fixed(lines, kept, used, pinned, km, {fleet: trains[fleet] for fleet in map(rules.fleet_of, lines)})


def _pinned_trip(pin: Pin, name: str, instance: Instance) -> Plan:
    """As the feed has it, or else at the usual times."""
    ends = instance.timetable.ends()
    if len(same := ends["trip_id"][(ends[list(vars(pin))] == list(vars(pin).values())).all(axis=1)]):
        return plan_of([instance.timetable.only(same[:1]).stop_times.assign(trip_id=name, line_id=pin.line_id)])
    stretches = instance.network.stretches(pin.from_station, pin.to_station)
    segments = next(stretch for stretch in stretches if stretch["line_id"].iloc[0] == pin.line_id)
    return plan_of([path_trip(name, segments, pin.leave_s - segments["leave_s"].iloc[0])])
