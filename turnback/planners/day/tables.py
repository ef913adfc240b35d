"""What the compiled search looks up to price a trip. Costs are in seconds of one passenger's waiting."""

from typing import NamedTuple

from turnback.support.arrays import Floats3D, Int32s2D, Int32s3D, Int32s4D, Ints2D, Ints3D

UNIT = 256
"""Passengers are counted in this many parts, so that sums are exact and quick."""
IS_FIRST, IS_LAST = 1, 2


class Riders(NamedTuple):
    """By direction, slot and column. A column is a class of passengers that the way serves."""

    arrived: Int32s3D
    gone: Int32s3D
    """Those who have arrived so far, and those among them whom other ways' trains have taken."""
    gain_s: Int32s3D
    """How much sooner they end their leg, or leave on their next, than by the next train of another way."""
    first: Int32s2D
    last: Int32s2D
    """The sections in which a column boards and alights."""
    needed: Int32s2D
    """The slot from which a column's last connecting passengers need a train."""
    connection_cost: float
    """For each slot by which they miss it."""


class Crowds(NamedTuple):
    """By direction, hour and section."""

    hour_slots: int
    aboard: Int32s4D
    """The part of each column that is aboard where the section is busiest."""
    spread: Floats3D
    """The share by which that load may be off."""
    ride_cost: Floats3D
    """For a passenger above the comfortable places."""
    comfortable_places: float
    places: float
    left_behind_cost: float


class Gates(NamedTuple):
    """The timetable's rules, by direction and slot. A gate is the segments of a section that the same ways use."""

    earliest: Int32s3D
    """By section: the first slot that may follow."""
    blocked: Int32s3D
    """By section: how far it is to a slot that is clear of other ways' trains and of closures."""
    blocked_weight: float
    section: Ints2D
    """Of each gate, and -1 for none."""
    latest: Int32s3D
    """By gate: the last slot that may follow."""
    leeway: int
    uncovered: Int32s4D
    """By IS_FIRST and IS_LAST, slot and gate: the slots so far in which the line's other ways leave too long a gap."""
    last_train: Ints2D
    familiar: Ints3D
    """By first turning point: the last points, as bits, of the trips that the plan in force has about then."""
    change_cost: float
