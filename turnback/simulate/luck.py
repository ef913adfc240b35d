"""Draws what goes wrong on one rough day: slow walkers, long stops and hold-ups.

Walks and hold-ups do not depend on the timetable, so two timetables that are simulated with one seed meet the same.
"""

from typing import NamedTuple

import numpy as np

from turnback.model import Roughness
from turnback.simulate.state import TrainState
from turnback.support.arrays import Floats

SLOWEST_PACE = 10
"""Nobody's walk takes longer than this many times the usual."""


class DayOfSeed(NamedTuple):
    """Names one rough day: a seed, and the day's number among the days of that seed."""

    seed: int = 0
    day: int = 0


def draw_luck(
    trains: TrainState, passengers: int, segments: int, roughness: Roughness, which: DayOfSeed
) -> tuple[Floats, TrainState]:
    """Returns each passenger's pace, and a copy of the trains with the day's random stops and hold-ups."""
    walks, hold_ups, stops = np.random.default_rng(which).spawn(3)
    segment = hold_ups.integers(segments, size=roughness.hold_ups)
    start_s = hold_ups.uniform(*roughness.hold_up_hours_s, roughness.hold_ups)
    end_s = start_s + hold_ups.exponential(roughness.hold_up_s, roughness.hold_ups)
    order = np.lexsort((start_s, segment))
    on_the_day = trains._replace(
        stop_s=trains.stop_s + stops.exponential(roughness.stop_noise_s, len(trains.stop_s)),
        ready_s=trains.ready_s.copy(),
        first_hold_up=np.searchsorted(segment[order], np.arange(len(trains.first_hold_up))),
        hold_ups_s=np.column_stack([start_s, end_s])[order].round().astype(np.int64),
        events=trains.events.copy(),
    )
    if not roughness.walk_spread:
        return np.ones(passengers), on_the_day
    return pace_at(walks.standard_normal(passengers), roughness), on_the_day


def pace_at(deviations: Floats, roughness: Roughness) -> Floats:
    """Returns the factors on the usual walk at these values of a standard normal number. Their mean is 1."""
    sigma = np.sqrt(np.log1p(roughness.walk_spread**2))
    return np.asarray(np.exp(sigma * deviations - sigma**2 / 2).clip(max=SLOWEST_PACE))
