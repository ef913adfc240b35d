"""Spaces a pattern's trips so that a number of trains can work them. The paper's model has no fleet.

The model plans the two directions of a line apart, so it cannot count trains. But a trip ties up a train for one round
trip. So with n trains, the headway before a trip is at least one nth of that trip's round trip.
"""

from dataclasses import replace

from turnback.planners.network.pattern import PlannedPattern


def spaced_for_trains(pattern: PlannedPattern, trains: int, turn_s: int) -> PlannedPattern:
    """Returns the pattern with shortest headways that so many trains can work, as far as the longest headway allows."""
    length_s = pattern.last_start_s - pattern.first_start_s
    widest_s = length_s // -(-length_s // pattern.max_headway_s)

    def headway_s(first: int, last: int) -> int:
        round_trip_s = 2 * (pattern.arrive_s[last] - pattern.leave_s[first] + turn_s)
        return int(max(pattern.min_headway_s, min(-(-round_trip_s // trains), widest_s)))

    before_full_s = headway_s(0, -1)
    before_any_s = headway_s(*pattern.zone) if pattern.has_zone else before_full_s
    return replace(pattern, min_headway_s=before_any_s, extra_headway_s=before_full_s - before_any_s)
