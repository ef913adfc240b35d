"""Turns edits into rules, so that a planner can plan the rest of the day around them."""

from dataclasses import replace

import pandas as pd

from turnback.check.timetable import closed_track_is_clear
from turnback.edits.plan import EditedPlan
from turnback.model import Closure, Edits, Instance, Pin
from turnback.model.edits import Treatment
from turnback.report.changes import ChangeWords, ListedTrip, pair_trips

LONGEST_HALF_GAP_S = 1800


def describe_edits(edited: EditedPlan, instance: Instance, of_run: str, treatment: Treatment) -> Edits:
    """Returns the edits in words and as rules: a pin for each changed or added trip, and a gap for each cancelled one.

    `instance` is that of the run that was edited. If that run had edits itself, those that still stand are kept too.
    """
    pairs, moves = pair_trips(edited.before, edited.plan), edited.plan.moves()
    earlier_pins, earlier_gaps = (instance.edits.pins, instance.edits.gaps) if instance.edits else ((), ())
    running = {Pin(pair.new.line_id, *pair.new.ends, int(pair.new.leave_s)): pair for pair in pairs if pair.new}
    pins = tuple(pin for pin, pair in running.items() if pair.kind or pair.has_other_train or pin in earlier_pins)
    moves_before = edited.before.moves()
    gaps = [*earlier_gaps, *(_gap(old, moves_before) for old, new in pairs if old and not new)]
    # A gap that the person has filled with another trip is no longer one.
    unfilled = tuple(gap for gap in gaps if not _has_train(gap, moves, instance))
    return Edits(treatment, of_run, tuple(ChangeWords(instance.network).sentences(pairs)), pins, unfilled)


def _has_train(gap: Closure, moves: pd.DataFrame, instance: Instance) -> bool:
    faults = closed_track_is_clear(moves, replace(instance.rules, closures=(gap,)))
    return any(faults)


def _gap(cancelled: ListedTrip, moves: pd.DataFrame) -> Closure:
    """Returns a closure of the trip's first segment, from halfway to the train before it until halfway to the next.

    Those two trains may then close up, but no new train can take the cancelled trip's place.
    """
    start, leave_s, end, arrive_s = cancelled.moves[0]
    others_s = moves["leave_s"][(moves["from_station"] == start) & (moves["to_station"] == end)] - leave_s
    before_s = min([LONGEST_HALF_GAP_S, *-others_s[others_s < 0] // 2])
    after_s = min([LONGEST_HALF_GAP_S, *others_s[others_s > 0] // 2])
    # A closure stops the trains that arrive after its start and leave before its end.
    return Closure(((start, end),), int(arrive_s - before_s), int(leave_s + after_s), {})
