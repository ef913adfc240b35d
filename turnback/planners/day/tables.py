"""What the compiled search looks up to price a trip. Costs are in seconds of one passenger's waiting."""

from typing import NamedTuple

from turnback.arrays import Floats3, Ints2, Ints3, Smalls2, Smalls3, Smalls4

UNIT = 256
"""Passengers are counted in this many parts, so that sums are exact and quick."""
IS_FIRST, IS_LAST = 1, 2


class Riders(NamedTuple):
    """By direction, slot and column. A column is a class of passengers that the way serves."""

    arrived: Smalls3
    gone: Smalls3
    """Those who have arrived so far, and those among them whom other ways' trains have taken."""
    gain_s: Smalls3
    """How much sooner they end their leg, or leave on their next, than by the next train of another way."""
    first: Smalls2
    last: Smalls2
    """The sections in which a column boards and alights."""
    needed: Smalls2
    """The slot from which a column's last connecting passengers need a train."""
    connection_cost: float
    """For each slot by which they miss it."""


class Crowds(NamedTuple):
    """By direction, hour and section."""

    hour_slots: int
    aboard: Smalls4
    """The part of each column that is aboard where the section is busiest."""
    spread: Floats3
    """The share by which that load may be off."""
    ride_cost: Floats3
    """For a passenger above the comfortable places."""
    comfortable_places: float
    places: float
    left_behind_cost: float


class Gates(NamedTuple):
    """The timetable's rules, by direction and slot. A gate is the segments of a section that the same ways use."""

    earliest: Smalls3
    """By section: the first slot that may follow."""
    blocked: Smalls3
    """By section: how far it is to a slot that is clear of other ways' trains and of closures."""
    blocked_weight: float
    section: Ints2
    """Of each gate, and -1 for none."""
    latest: Smalls3
    """By gate: the last slot that may follow."""
    leeway: int
    uncovered: Smalls4
    """By IS_FIRST and IS_LAST, slot and gate: the slots so far in which the line's other ways leave too long a gap."""
    last_train: Ints2
    familiar: Ints3
    """By first turning point: the last points, as bits, of the trips that the plan in force has about then."""
    change_cost: float
