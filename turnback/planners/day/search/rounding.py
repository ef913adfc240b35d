"""Rounds the flow model's frequencies to trips, from which the search starts. They may break rules by a little."""

import numpy as np

from turnback.planners.day.flow_model.solve import FlowModelResult
from turnback.planners.day.problem import PatternPair
from turnback.planners.day.trips.pair_timetable import GridTrip, PatternTrips
from turnback.support.arrays import Floats, Ints

JOIN_WITHIN_HEADWAYS = 0.75
"""Trains on neighbouring sections can become one trip if their steps differ by at most this share of a headway."""


def rounded_trips(pair: PatternPair, frequencies: FlowModelResult) -> list[PatternTrips]:
    """Returns a pair's trips by direction. Each section gets as many in one direction as in the other."""
    outward_counts = np.round(frequencies.trips[pair.patterns[0].number].sum(axis=1)).astype(int)
    trips = []
    for pattern, counts in zip(pair.patterns, (outward_counts, outward_counts[::-1]), strict=False):
        sections = zip(frequencies.trips[pattern.number], counts, strict=True)
        trips.append(
            join_sections([_spread(frequencies.edge_steps, by_period, count) for by_period, count in sections])
        )
    return trips


def _spread(edge_steps: Ints, trips_by_period: Floats, count: int) -> Floats:
    """Returns the steps of `count` trains on one section, each at the middle of an equal share of the flow."""
    so_far = np.r_[0, (trips_by_period + 1e-9).cumsum()]
    return np.asarray(np.interp((np.arange(count) + 0.5) / count * so_far[-1], so_far, edge_steps))


def join_sections(steps_by_section: list[Floats]) -> PatternTrips:
    """Returns trips that join the trains of neighbouring sections. A trip gets the mean step of its trains."""
    # A trip is held as its first section, and its step on each section so far.
    trips = [(0, [step]) for step in steps_by_section[0]]
    running = list(trips)
    for section, steps in enumerate(steps_by_section[1:], 1):
        continues = _match_trains(steps_by_section[section - 1], steps)
        running = [running[continues[train]] if train in continues else (section, []) for train in range(len(steps))]
        trips += [trip for train, trip in enumerate(running) if train not in continues]
        for (_, trip_steps), step in zip(running, steps, strict=True):
            trip_steps.append(step)
    return [GridTrip(round(np.mean(trip_steps)), first, first + len(trip_steps)) for first, trip_steps in trips]


def _match_trains(steps_before: Floats, steps: Floats) -> dict[int, int]:
    """Returns, by train of a section, the train that it continues from the section before. Nearest trains go first."""
    headway = np.gradient(steps) if len(steps) > 1 else np.full(len(steps), np.inf)
    apart = np.abs(steps_before[:, None] - steps)
    candidates = np.argwhere(apart <= JOIN_WITHIN_HEADWAYS * headway).tolist()
    continues: dict[int, int] = {}
    for train_before, train in sorted(candidates, key=lambda trains: apart[*trains]):
        if train not in continues and train_before not in continues.values():
            continues[train] = train_before
    return continues
