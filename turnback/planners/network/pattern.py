"""One stopping pattern in one piece of the horizon: its data, and the trips that are chosen for it.

A stopping pattern is one direction of a line. The paper calls it a line. Its stations are numbered from 0.

A trip is of one of two kinds: FULL runs the whole pattern, and SHORT is a short turn, which runs only within the
pattern's zone. A trip's start time is when it leaves the pattern's first station. For a short turn, it is when the
trip would have left that station had it run the whole way.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from turnback.planners.network.arrival_curve import ArrivalCurve
from turnback.support.arrays import Flags, Floats, Ints

FULL, SHORT = 0, 1
TANGENT_RATIO = 1.15
"""The ratio of two successive headways in `tangent_headways_s`. Waiting is then at most half a per cent too low."""
ROUNDING_OFFSET_S = 0.4937
"""Not quite a half, so that a solver's noise cannot round two times at a half second in opposite directions."""


@dataclass(frozen=True, eq=False)
class PlannedPattern:
    """All that the model knows of one stopping pattern in one piece of the horizon."""

    arrive_s: Ints
    """By station: the usual time from a trip's start to its arrival."""
    leave_s: Ints
    """By station: the usual time from a trip's start to its departure."""
    run_range_s: Ints
    """The least (row 0) and the most (row 1) that may be added to each segment's usual running time."""
    dwell_range_s: Ints
    """The least (row 0) and the most (row 1) that may be added to each station's usual dwell."""
    zone: tuple[int, int]
    """The first and last stations of a short turn, and (0, 0) if the pattern has no short turns."""
    first_start_s: int
    """The start time of the piece's first full-length trip."""
    last_start_s: int
    """The start time of the piece's last trip, which is full-length."""
    is_continued: bool
    """Whether the trip at `first_start_s` is an inherited trip: the feed or the previous piece has already fixed it."""
    min_headway_s: int
    max_headway_s: int
    max_trips: int
    """The most trips that may be planned. An inherited trip is not counted."""
    arrivals: list[ArrivalCurve]
    """By station: the passengers who reach the platform, except from the trains that are planned in this piece."""
    shares: Floats
    """By boarding station and alighting station: the share of the boarding passengers who ride there (p)."""
    fares: Floats
    """By boarding station and alighting station: the reward for one ride (gamma)."""
    trip_costs: Floats
    """By kind of trip and size of train: the cost of one trip (b)."""
    arrival_rates: Floats
    """Passengers a second: at FULL those who need a full-length trip, at SHORT those who ride within the zone."""
    extra_headway_s: int = 0
    """How much longer than `min_headway_s` the headway before a full-length trip must be, to spare the fleet."""

    @property
    def station_count(self) -> int:
        return len(self.leave_s)

    @property
    def has_zone(self) -> bool:
        return self.zone[1] > 0

    @property
    def has_free_times(self) -> bool:
        """Whether any running time or dwell may differ from the usual one."""
        return bool(self.run_range_s.any() or self.dwell_range_s.any())

    @property
    def lead_s(self) -> int:
        """How much earlier than `first_start_s` a short turn may start: the time that a trip takes to the zone."""
        return 0 if self.is_continued else int(self.leave_s[self.zone[0]])

    @property
    def max_early_trips(self) -> int:
        """The number of short turns that fit ahead of the first full-length trip (kappa - 1)."""
        return min(self.lead_s // self.min_headway_s, max(self.max_trips - 2, 0))

    @cached_property
    def in_zone(self) -> Flags:
        """By station: whether short turns call there."""
        station = np.arange(self.station_count)
        return (self.zone[0] <= station) & (station <= self.zone[1]) & self.has_zone

    @cached_property
    def headway_stations(self) -> list[int]:
        """Where headways are measured: at FULL a station outside the zone, at SHORT a station that all trips serve."""
        return [int(self.in_zone.argmin()), self.zone[0]]

    @cached_property
    def picks_up(self) -> Flags:
        """By kind of trip and station: whether the trip takes passengers there, and so runs on to the next station."""
        station = np.arange(self.station_count)
        return np.array([station < self.station_count - 1, self.in_zone & (station < self.zone[1])])

    @cached_property
    def alighting_shares(self) -> Floats:
        """By kind of trip, boarding station and alighting station: the share who leave the train there.

        Passengers who are bound for a station beyond the zone leave a short turn at the zone's last station.
        """
        on_short_turn = self.shares * self.picks_up[SHORT][:, None] * self.in_zone
        on_short_turn[:, self.zone[1]] += self.beyond_zone_shares
        return np.array([self.shares, on_short_turn])

    @cached_property
    def beyond_zone_shares(self) -> Floats:
        """By boarding station: the share of a short turn's passengers who need a later train from the zone's end."""
        return np.asarray(self.shares[:, self.zone[1] + 1 :].sum(axis=1) * self.picks_up[SHORT])

    @cached_property
    def aboard_shares(self) -> Floats:
        """By kind of trip, boarding station and later station: the share still aboard as the train leaves the later."""
        alighting = self.alighting_shares
        return np.asarray(np.triu(alighting.sum(axis=2, keepdims=True) - alighting.cumsum(axis=2)).round(12))

    @cached_property
    def rewards(self) -> Floats:
        """By kind of trip and station: the mean reward for a passenger who boards there."""
        return np.asarray((self.alighting_shares * self.fares).sum(axis=2))

    @cached_property
    def tangent_headways_s(self) -> Floats:
        """The headways at which tangents touch the curve headway^2 / 2. They stand in for it in the linear model."""
        steps = np.log(max(self.max_headway_s / self.min_headway_s, 1)) / np.log(TANGENT_RATIO)
        return np.asarray(self.min_headway_s * TANGENT_RATIO ** np.arange(np.ceil(steps) + 1))

    def waiting_s2(self, headways_s: Floats | Ints) -> Floats:
        """Returns headway^2 / 2 for each headway, by the tangents. Times an arrival rate, that is the total wait."""
        touching_s = self.tangent_headways_s
        return np.asarray((np.multiply.outer(headways_s, touching_s) - touching_s**2 / 2).max(-1, initial=0))


@dataclass(frozen=True, eq=False)
class ChosenTrips:
    """The trips of one pattern in one piece, in running order. An inherited trip is not among them.

    At stations outside the zone, a short turn is given the times of the full-length trip before it.
    """

    kind: Ints
    """By trip: FULL or SHORT."""
    size: Ints
    """By trip: the position of its train's capacity in the problem's `capacities`."""
    arrive_s: Floats
    """By trip and station: the time of arrival."""
    leave_s: Floats
    """By trip and station: the time of departure."""

    @classmethod
    def at_usual_times(cls, pattern: PlannedPattern, starts_s: Floats | Ints, kind: Ints, size: Ints) -> Self:
        """Returns trips with these start times, and with the pattern's usual running times and dwells."""
        latest_full_s = np.maximum.accumulate(np.where(kind == FULL, starts_s, pattern.first_start_s))
        start_s = np.where(pattern.in_zone, starts_s[:, None], latest_full_s[:, None]).astype(float)
        return cls(kind, size, start_s + pattern.arrive_s, start_s + pattern.leave_s)

    @classmethod
    def evenly_spaced(cls, pattern: PlannedPattern) -> Self:
        """Returns full-length trips of the largest size at an even headway. They keep every rule of the model."""
        length_s = pattern.last_start_s - pattern.first_start_s
        inherited = int(pattern.is_continued)
        fewest_gaps = -(-length_s // pattern.max_headway_s)
        shortest_s = pattern.min_headway_s + pattern.extra_headway_s
        most_gaps = min(length_s // shortest_s, pattern.max_trips + inherited - 1)
        gaps = max(fewest_gaps, most_gaps // 2)
        starts_s = pattern.first_start_s + np.arange(inherited, gaps + 1) * length_s // gaps
        largest = pattern.trip_costs.shape[1] - 1
        return cls.at_usual_times(pattern, starts_s, np.full_like(starts_s, FULL), np.full_like(starts_s, largest))

    def in_whole_seconds(self) -> Self:
        """Returns the trips with their times rounded.

        Every rule bounds the difference of two times by whole seconds, so rounding all times alike keeps the rules.
        """
        arrive_s, leave_s = (np.floor(times_s + ROUNDING_OFFSET_S) for times_s in (self.arrive_s, self.leave_s))
        return type(self)(self.kind, self.size, arrive_s, leave_s)
