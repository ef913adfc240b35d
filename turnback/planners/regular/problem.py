"""The regular planner's problem, and a timetable's score. Equation numbers in this folder are of Wang et al (2018).

| Word | Meaning |
| --- | --- |
| service | a round trip: up from the terminal with the depot, and down from the far terminal |
| times_s | a timetable: by direction and service, the departure from the direction's first station |
| link | a pair of services (before, after) that one train works in turn, without visiting the depot |
| load | a train's passengers on a segment, as a share of its capacity |
| piece | a period of the day in which passengers come at a constant rate |
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from turnback.settings import RegularSettings
from turnback.support.arrays import Floats, Ints

UP, DOWN = 0, 1
LOAD_VARIATION, HEADWAY_VARIATION, DEPOT_EXITS = range(3)
"""The objective's three figures, as their positions in the settings `weights`, `nominal` and `at_most`."""
PENALTY = 1000.0
"""The cost of each trainload over the load limit, train over the fleet, and nominal value over a figure's bound."""
TOLERANCE_S = 1e-4
"""A solver's times may miss a bound by this much."""


@dataclass(frozen=True, eq=False)
class DirectionDemand:
    """One direction's passengers on each segment (equation 8).

    Passengers are timed by when the train that they would just catch leaves the direction's first station.
    """

    edges_s: Floats
    """The start of each piece, and then the end of the last."""
    rates: Floats
    """By piece and segment: the passengers who come each second, in trainloads."""

    @property
    def totals(self) -> Floats:
        """By edge and segment: the trainloads that have come by that edge."""
        return np.pad((self.rates * np.diff(self.edges_s)[:, None]).cumsum(axis=0), ((1, 0), (0, 0)))

    def piece_at(self, departures_s: Floats) -> Ints:
        """Returns the piece of each departure. A departure outside all pieces gets the nearest piece."""
        return np.searchsorted(self.edges_s[1:-1], departures_s, "right")

    def loads(self, departures_s: Floats) -> Floats:
        """Returns the loads by service and segment: all who came since the previous departure (equations 11 to 13)."""
        piece = self.piece_at(departures_s)
        come_so_far = self.totals[piece] + self.rates[piece] * (departures_s - self.edges_s[piece])[:, None]
        return np.diff(come_so_far, axis=0, prepend=0)


class RegularScore(NamedTuple):
    """The figures of one timetable."""

    load_variation: float
    """The sum over all trips of |the trip's heaviest load - the mean of those in its direction| (equation 21)."""
    headway_variation_s: float
    """The sum over both directions' headways of |the headway - the mean headway around it| (equations 23 to 25)."""
    depot_exits: int
    """The number of pull-outs: the services that do not follow another in a link (equation 26)."""
    heaviest_load: float
    trains: int
    """The most trains that are in use at once."""
    objective: float
    """The sum of the first three figures, each times its weight over its nominal value (equation 27)."""
    penalty: float
    """The cost of passing the load limit, the fleet, and the bounds in `solve.regular.at_most`."""

    @property
    def total(self) -> float:
        """The objective plus the penalty, which is what the methods minimise."""
        return self.objective + self.penalty


class RegularResult(NamedTuple):
    """The timetable that a method found, which need not be in whole seconds."""

    times_s: Floats
    bound: float | None = None
    """A proven lower bound on the objective, if the method gives one."""


@dataclass(frozen=True, eq=False)
class RegularProblem:
    """One line with a depot at one end, and the number of services to run on it."""

    settings: RegularSettings
    services: int
    first_departure_s: int
    """When the first service leaves the depot's terminal."""
    last_departure_s: int
    """When the last service leaves the depot's terminal."""
    trip_s: tuple[int, int]
    """By direction: the time from one terminal to the other."""
    min_headway_s: int
    max_headway_s: int
    min_layover_s: int
    far_tracks: int
    """The number of trains that can turn at the far terminal at once."""
    trains: int
    """The size of the fleet."""
    demand: tuple[DirectionDemand, DirectionDemand]
    """By direction."""

    @property
    def max_layover_s(self) -> int:
        """The longest time that a train may stand at a terminal between two trips."""
        return self.settings.max_turn_s

    @property
    def depot_s(self) -> int:
        """The shortest time between two services of a train that visits the depot in between (equation 20)."""
        return max(self.settings.depot_s, self.min_layover_s)

    @property
    def is_depot_slow(self) -> bool:
        """Whether some times between two services are too long for a layover, and too short for the depot."""
        return self.depot_s > self.max_layover_s

    @property
    def prices(self) -> Floats:
        """By figure of the objective: its weight over its nominal value."""
        return np.divide(self.settings.weights, self.settings.nominal)

    @property
    def cycle_s(self) -> int:
        """The shortest time from the start of a service to the start of the same train's next service."""
        return sum(self.trip_s) + 2 * self.min_layover_s

    def headway_deviations(self) -> Floats:
        """Returns the matrix that turns a direction's departures into each headway less the mean around it.

        The mean is of the headway itself and of `solve.regular.neighbours` headways on each side (equation 23).
        """
        headway = np.arange(self.services - 1)
        is_near = abs(headway[:, None] - headway) <= self.settings.neighbours
        less_the_mean = np.eye(len(headway)) - is_near / is_near.sum(axis=1, keepdims=True)
        return np.asarray(less_the_mean @ np.diff(np.eye(self.services), axis=0))

    def layovers_s(self, times_s: Floats) -> Floats:
        """Returns, by two services, the time from the end of the first to the start of the second."""
        return np.asarray(times_s[UP] - (times_s[DOWN] + self.trip_s[DOWN])[:, None])

    def links(self, times_s: Floats) -> Ints:
        """Returns as many links as the timetable allows (equation 30), each as a row (before, after).

        Each service takes the train that has stood longest, of those whose layover is within the bounds.
        """
        layovers_s, links, before = self.layovers_s(times_s), [], 0
        for after in range(self.services):
            while layovers_s[before, after] > self.max_layover_s + TOLERANCE_S:
                before += 1
            if layovers_s[before, after] >= self.min_layover_s - TOLERANCE_S:
                links.append((before, after))
                before += 1
        return np.array(links, dtype=np.int64).reshape(-1, 2)

    def depot_moves(self, links: Ints) -> tuple[Ints, Ints]:
        """Returns, in order, the services that end with a pull-in and the services that start with a pull-out."""
        services = np.arange(self.services)
        return np.setdiff1d(services, links[:, 0]), np.setdiff1d(services, links[:, 1])

    def trains_needed(self, times_s: Floats, links: Ints) -> int:
        """Returns the most by which the pull-outs so far exceed the trains that are back and ready (equation 19)."""
        pull_ins, pull_outs = self.depot_moves(links)
        is_ready = self.layovers_s(times_s)[np.ix_(pull_ins, pull_outs)] >= self.depot_s - TOLERANCE_S
        return int((1 + np.arange(len(pull_outs)) - is_ready.sum(axis=0)).max())

    def score(self, times_s: Floats) -> RegularScore:
        """Returns the timetable's figures, with as many services linked as possible."""
        settings = self.settings
        heaviest = np.array([self.demand[direction].loads(times_s[direction]).max(axis=1) for direction in (UP, DOWN)])
        load_variation = float(abs(heaviest - heaviest.mean(axis=1, keepdims=True)).sum())
        headway_variation_s = float(abs(times_s @ self.headway_deviations().T).sum())
        links = self.links(times_s)
        depot_exits, trains = self.services - len(links), self.trains_needed(times_s, links)
        figures = load_variation, headway_variation_s, depot_exits
        above_bounds = sum(
            max(0, figure - bound) / nominal
            for figure, bound, nominal in zip(figures, settings.at_most, settings.nominal, strict=True)
            if bound is not None
        )
        overload = (heaviest - settings.max_load).clip(min=0).sum()
        return RegularScore(
            *figures,
            heaviest_load=float(heaviest.max()),
            trains=trains,
            objective=float(self.prices @ figures),
            penalty=float(PENALTY * (overload + above_bounds + max(0, trains - self.trains))),
        )
