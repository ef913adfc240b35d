"""The checker: says whether a plan can be run, and which rules it breaks.

Each rule is one function that yields faults, and `check_plan` lists them all. The checker shares no logic with any
planner, so that a planner's mistake cannot hide itself.
"""

from dataclasses import dataclass

from turnback.check import budget, duties, repeats, timetable, units
from turnback.check.fault import Fault
from turnback.model import Network, Plan, Rules
from turnback.model.schemas import LINE_SEGMENT

__all__ = ["Fault", "Verdict", "check_plan", "first_of_each"]


@dataclass(frozen=True)
class Verdict:
    """What the checker found. The plan can be run if `faults` is empty."""

    faults: list[Fault]
    only_reported: list[Fault]
    """The faults against the rules that the plan may break (`rules.report_only`). They are not in `faults`."""
    train_km: dict[str, float]
    """The train-km of each line, including empty runs."""
    budgeted_km: float
    """The train-km that count against the budget. A budget inferred from the feed leaves empty runs out."""
    trains: dict[str, int]
    """The trains that each fleet needs, or the units of each type. A fleet is missing if one of its trips has no train.
    """

    def summary(self) -> list[str]:
        """Returns a line of text for each rule that is broken."""
        return [f"{rule}: {what}" for rule, what in first_of_each(self.faults).items()]


def first_of_each(faults: list[Fault]) -> dict[str, str]:
    """Returns the text of the first fault against each rule, with the number of further faults against that rule."""
    by_rule: dict[str, list[str]] = {}
    for fault in faults:
        by_rule.setdefault(fault.rule, []).append(fault.what)
    return {rule: f"{first} (and {len(rest):,} more)" if rest else first for rule, (first, *rest) in by_rule.items()}


def check_plan(plan: Plan, network: Network, rules: Rules) -> Verdict:
    """Checks the plan against every rule, and counts its trains and train-km."""
    moves = plan.moves().merge(network.segments, on=LINE_SEGMENT, how="left")
    moves = moves.merge(rules.by_segment(), on=LINE_SEGMENT, how="left")
    runs = duties.follow_trains(plan, network, rules)
    trains = duties.count_trains(runs, rules)
    train_km, budgeted_km = budget.count_train_km(moves, runs, rules)
    faults = [
        *timetable.trips_follow_track(moves),
        *timetable.trips_take_their_time(moves),
        *timetable.trains_keep_apart(moves),
        *timetable.gaps_are_short(moves, rules),
        *timetable.first_and_last_trains_run(moves, rules),
        *timetable.closed_track_is_clear(moves, rules),
        *timetable.pinned_trips_run(plan, rules),
        *repeats.trips_repeat(plan, rules),
        *duties.trips_have_a_train(plan),
        *duties.trains_are_of_one_size(plan, rules),
        *duties.trips_end_where_trains_can_turn(plan, rules),
        *duties.trains_have_time_to_turn(runs, rules),
        *duties.turning_trains_have_a_track(runs, rules),
        *units.units_make_up_their_trains(runs, rules),
        *units.couplings_have_their_time(runs, rules),
        *units.depots_have_room(runs, rules),
        *duties.fleets_suffice(trains, rules),
        *duties.trains_keep_to_their_fleet(runs, rules),
        *duties.sizes_suffice(runs, rules),
        *duties.depots_get_their_trains_back(runs),
        *budget.train_km_stay_within_budget(budgeted_km, rules),
    ]
    trips_without_train = plan.trips[~plan.trips["trip_id"].isin(plan.duties["trip_id"])]
    uncounted_fleets = set(map(rules.fleet_of, trips_without_train["line_id"]))
    return Verdict(
        faults=[fault for fault in faults if fault.rule not in rules.report_only],
        only_reported=[fault for fault in faults if fault.rule in rules.report_only],
        train_km=train_km,
        budgeted_km=budgeted_km,
        trains={fleet: count for fleet, count in trains.items() if fleet not in uncounted_fleets},
    )
