"""Says whether a plan can be run. It shares no logic with any planner."""

from dataclasses import dataclass

from turnback.check import duties, timetable, units
from turnback.check.fault import Fault
from turnback.model import Network, Plan, Rules
from turnback.model.schemas import LINE_SEGMENT

__all__ = ["Fault", "Verdict", "check_plan", "first_of_each"]

KM_TOLERANCE = 0.001


@dataclass(frozen=True)
class Verdict:
    faults: list[Fault]
    only_reported: list[Fault]
    """Against the rules that a plan may break."""
    train_km: dict[str, float]
    """By line, with the empty runs that the duties need."""
    budgeted_km: float
    """What counts against the budget. One that is inferred from the feed's trips leaves empty runs out, as those do."""
    trains: dict[str, int]
    """By fleet or material, and missing where a trip has no train."""

    def summary(self) -> list[str]:
        return [f"{rule}: {what}" for rule, what in first_of_each(self.faults).items()]


def first_of_each(faults: list[Fault]) -> dict[str, str]:
    """By rule: its first fault, with the number of others."""
    by_rule: dict[str, list[str]] = {}
    for fault in faults:
        by_rule.setdefault(fault.rule, []).append(fault.what)
    return {rule: first + f" (and {len(rest):,} more)" * bool(rest) for rule, (first, *rest) in by_rule.items()}


def check_plan(plan: Plan, network: Network, rules: Rules) -> Verdict:
    moves = plan.moves().merge(network.segments, on=LINE_SEGMENT, how="left")
    moves = moves.merge(rules.by_segment(), on=LINE_SEGMENT, how="left")
    worked = duties.follow_trains(plan, network, rules)
    trains = duties.count_trains(worked, rules)
    in_service_km, empty_km = moves.groupby("line_id")["length_km"].sum(), worked.groupby("line_id")["empty_km"].sum()
    train_km = {line: float(in_service_km.get(line, 0) + empty_km.get(line, 0)) for line in rules.lines}
    unworked = set(map(rules.fleet_of, plan.trips["line_id"][~plan.trips["trip_id"].isin(plan.duties["trip_id"])]))
    faults = [
        *timetable.trips_follow_track(moves),
        *timetable.trips_take_their_time(moves),
        *timetable.trains_keep_apart(moves),
        *timetable.gaps_are_short(moves, rules),
        *timetable.first_and_last_trains_run(moves, rules),
        *timetable.closed_track_is_clear(moves, rules),
        *timetable.pinned_trips_run(plan, rules),
        *duties.trips_have_a_train(plan),
        *duties.trains_are_of_one_size(plan, rules),
        *duties.trips_end_where_trains_can_turn(plan, rules),
        *duties.trains_have_time_to_turn(worked, rules),
        *duties.turning_trains_have_a_track(worked, rules),
        *units.units_make_up_their_trains(worked, rules),
        *units.couplings_have_their_time(worked, rules),
        *units.depots_have_room(worked, rules),
        *duties.fleets_suffice(trains, rules),
        *duties.sizes_suffice(worked, rules),
        *duties.depots_get_their_trains_back(worked),
    ]
    total_km = float(in_service_km.sum()) if "rules.train_km" in rules.inferred else sum(train_km.values())
    if total_km > rules.limits.train_km + KM_TOLERANCE:
        faults.append(
            Fault("train_km", f"the plan runs {total_km:,.1f} km, of a budget of {rules.limits.train_km:,.1f}")
        )
    return Verdict(
        faults=[fault for fault in faults if fault.rule not in rules.report_only],
        only_reported=[fault for fault in faults if fault.rule in rules.report_only],
        train_km=train_km,
        budgeted_km=total_km,
        trains={line: count for line, count in trains.items() if line not in unworked},
    )
