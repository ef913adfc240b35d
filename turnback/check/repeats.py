"""The rule that a line's trips repeat."""

from collections.abc import Iterator

from turnback.check.fault import Fault, faults
from turnback.model import Pin, Plan, Rules
from turnback.model.schemas import LINE_SEGMENT

TIMES = ("leave_s", "arrive_s")


def trips_repeat(plan: Plan, rules: Rules) -> Iterator[Fault]:
    """For each trip that starts in a period of `rules.repeats`, an equal trip starts one cycle later and one earlier.

    That holds as far as those starts lie in the period too. Equal trips call at the same stations, at the same times
    from their start. A pinned trip need not repeat.
    """
    if not rules.repeats:
        return
    ends = plan.ends()
    moves = plan.moves().merge(ends[["trip_id"]].assign(start_s=ends["leave_s"]))
    moves["timed"] = list(zip(moves["to_station"], *(moves[time] - moves["start_s"] for time in TIMES), strict=True))
    ends["course"] = ends["trip_id"].map(moves.groupby("trip_id")["timed"].agg(tuple))
    ends["is_pinned"] = [Pin(*trip) in rules.pins for trip in ends[[*LINE_SEGMENT, "leave_s"]].to_numpy()]
    for repeat in rules.repeats:
        trips = ends[(ends["line_id"] == repeat.line_id) & repeat.covers(ends["leave_s"])]
        running = set(zip(trips["from_station"], trips["course"], trips["leave_s"], strict=True))
        for shift_s, when in ((repeat.every_s, "later"), (-repeat.every_s, "earlier")):
            due = trips[repeat.covers(trips["leave_s"] + shift_s) & ~trips["is_pinned"]]
            copies = zip(due["from_station"], due["course"], due["leave_s"] + shift_s, strict=True)
            text = "{trip_id} leaves {from_station} at {clock}, and no equal trip "
            text += f"{repeat.every_s // 60} minutes {when}"
            yield from faults("repeats", due.loc[[copy not in running for copy in copies]], text)
