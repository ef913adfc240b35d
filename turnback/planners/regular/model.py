"""The regular planner's model (equation 28), in parts from which each method takes what it needs."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from turnback.planners.regular.loads import LoadModel
from turnback.planners.regular.problem import (
    DEPOT_EXITS,
    DOWN,
    HEADWAY_VARIATION,
    LOAD_VARIATION,
    PENALTY,
    UP,
    RegularProblem,
)
from turnback.support.arrays import Floats, Ints


class RegularModel:
    """A timetable's variables, with a `cost` and a list of `constraints` that grow as parts are added.

    A new model costs nothing, and keeps only the headways and the layovers at the far terminal. The variables are
    `offsets_s`: by direction and service, the departure in seconds after the day's first.
    """

    def __init__(self, problem: RegularProblem, in_whole_seconds: bool = False) -> None:
        self.problem = problem
        self.offsets_s = cp.Variable((2, problem.services), integer=in_whole_seconds)
        self.times_s = problem.first_departure_s + self.offsets_s
        self.cost: cp.Expression = cp.Constant(0)
        self.constraints: list[cp.Constraint] = []
        self.keep_headways()
        self.turn_at_the_far_terminal()

    def keep_headways(self) -> None:
        """In each direction: min_headway <= each departure - the one before <= max_headway (equation 4).

        The first and last departures up are fixed.
        """
        problem, headways_s = self.problem, cp.diff(self.offsets_s, axis=1)
        self.constraints += [
            self.times_s[UP, 0] == problem.first_departure_s,
            self.times_s[UP, -1] == problem.last_departure_s,
            headways_s >= problem.min_headway_s,
            headways_s <= problem.max_headway_s,
        ]

    def turn_at_the_far_terminal(self) -> None:
        """At the far terminal: min_layover <= each service's departure - its arrival <= max_layover (equation 5).

        A train leaves the arrival platform only once the train before it has reached the departure platform:
        arrival + platform_s >= the previous departure - platform_s (equation 6). With one track, also arrival >= the
        previous departure.
        """
        problem, platform_s = self.problem, self.problem.settings.platform_s
        arrive_s, leave_s = self.times_s[UP] + problem.trip_s[UP], self.times_s[DOWN]
        self.constraints += [
            leave_s - arrive_s >= problem.min_layover_s,
            leave_s - arrive_s <= problem.max_layover_s,
            arrive_s[1:] + platform_s >= leave_s[:-1] - platform_s,
        ]
        if problem.far_tracks == 1:
            self.constraints.append(arrive_s[1:] >= leave_s[:-1])

    def keep_within_the_fleet(self) -> None:
        """With N trains: the start of service i + N - the end of service i >= min_layover.

        Services end in the order in which they start, so this does the work of equations 19 and 20 without binaries,
        unless a visit to the depot takes longer than the longest layover. `keep_links` and `choose_links` see to that.
        """
        trains, services = self.problem.trains, self.problem.services
        if trains < services:
            pairs = np.c_[np.arange(services - trains), np.arange(trains, services)]
            self.constraints.append(self.layovers_s(pairs) >= self.problem.min_layover_s)

    def stay_near(self, times_s: Floats, reach_s: float) -> None:
        """For each departure: |the departure - its time in `times_s`| <= reach_s."""
        self.constraints += [self.times_s >= times_s - reach_s, self.times_s <= times_s + reach_s]

    def even_out_loads_and_headways(self, load_model: LoadModel) -> None:
        """Adds the load variation (equations 21 and 22) and the headway variation (23 to 25) to the cost.

        For each trip and segment: load <= max_load + the trip's overload (equation 10). Overload costs the PENALTY.
        """
        problem, load_variation = self.problem, cp.Constant(0)
        for direction in (UP, DOWN):
            heaviest, loads, load_constraints = load_model(problem, direction, self.times_s[direction])
            mean_heaviest, overload = cp.Variable(), cp.Variable(problem.services, nonneg=True)
            allowance: cp.Expression = overload
            if loads.ndim == 2:
                allowance = cp.reshape(overload, (problem.services, 1), order="F") @ np.ones((1, loads.shape[1]))
            self.constraints += [
                *load_constraints,
                mean_heaviest * problem.services == cp.sum(heaviest),
                loads <= problem.settings.max_load + allowance,
            ]
            self.cost += PENALTY * cp.sum(overload)
            load_variation += self.sum_of_absolutes(heaviest - mean_heaviest)
        self.add_figure(LOAD_VARIATION, load_variation)
        deviations_s = self.offsets_s @ sparse.csr_array(problem.headway_deviations().T.round(12))
        self.add_figure(HEADWAY_VARIATION, self.sum_of_absolutes(deviations_s))

    def keep_links(self, links: Ints) -> None:
        """For each given link: min_layover <= its layover <= max_layover (equation 7, with the links known).

        With N trains: the start of pull-out k + N - the end of pull-in k >= depot_s - missed, and missed seconds cost
        (equations 19 and 20).
        """
        problem = self.problem
        pull_ins, pull_outs = problem.depot_moves(links)
        if problem.is_depot_slow and (visits := len(pull_outs) - problem.trains) > 0:
            missed_s = cp.Variable(visits, nonneg=True)
            visits_s = self.layovers_s(np.c_[pull_ins[:visits], pull_outs[problem.trains :]])
            self.constraints.append(visits_s >= problem.depot_s - missed_s)
            self.cost += PENALTY * cp.sum(missed_s) / problem.depot_s
        if len(links):
            self.constraints += [
                self.layovers_s(links) >= self.problem.min_layover_s,
                self.layovers_s(links) <= self.problem.max_layover_s,
            ]

    def choose_links(self, shortest_s: Floats, longest_s: Floats) -> None:
        """Adds a binary for each possible link, and adds depot exits = services - links to the cost (equation 26).

        If a pair is linked: min_layover <= its layover <= max_layover (equation 7). Each service has at most one link
        before it and one after it (equations 14 to 18). The arguments bound the layover of every two services, which
        rules out most pairs and gives the others the smallest big M.
        """
        problem = self.problem
        min_s, max_s = problem.min_layover_s, problem.max_layover_s
        pairs = np.argwhere(np.triu((longest_s >= min_s) & (shortest_s <= max_s), 1))
        if not len(pairs):
            self.add_figure(DEPOT_EXITS, cp.Constant(problem.services))
            return
        is_linked, layovers_s = cp.Variable(len(pairs), boolean=True), self.layovers_s(pairs)
        self.constraints += [
            layovers_s >= min_s - cp.multiply((min_s - shortest_s[*pairs.T]).clip(min=0), 1 - is_linked),
            layovers_s <= max_s + cp.multiply((longest_s[*pairs.T] - max_s).clip(min=0), 1 - is_linked),
        ]
        for service_of_pair in pairs.T:
            pairs_of_service = sparse.csr_array((np.ones(len(pairs)), (service_of_pair, np.arange(len(pairs)))))
            self.constraints.append(pairs_of_service @ is_linked <= 1)
        self.add_figure(DEPOT_EXITS, problem.services - cp.sum(is_linked))
        if problem.is_depot_slow:
            self.wait_for_trains_in_the_depot(pairs, is_linked, shortest_s, longest_s)

    def wait_for_trains_in_the_depot(
        self, pairs: Ints, is_linked: cp.Variable, shortest_s: Floats, longest_s: Floats
    ) -> None:
        """For each service: the pull-outs up to it - the earlier pull-ins that are ready <= the fleet (equation 19).

        A pull-in is ready for a service only if the time between the two >= depot_s (equation 20). That takes a binary
        for each two services that may lie nearer together than this, and also farther apart.
        """
        problem, services = self.problem, np.arange(self.problem.services)
        pulls_in, pulls_out = (1 - (services[:, None] == ends) @ is_linked for ends in pairs.T)
        ready = np.triu(shortest_s >= problem.depot_s, 1).T @ pulls_in
        if len(unsure := np.argwhere(np.triu((shortest_s < problem.depot_s) & (longest_s >= problem.depot_s), 1))):
            is_ready, big_m = cp.Variable(len(unsure), boolean=True), problem.depot_s - shortest_s[*unsure.T]
            self.constraints += [
                self.layovers_s(unsure) >= problem.depot_s - cp.multiply(big_m, 1 - is_ready),
                is_ready <= pulls_in[unsure[:, 0]],
            ]
            ready += (services[:, None] == unsure[:, 1]) @ is_ready
        self.constraints.append(cp.cumsum(pulls_out) - ready <= problem.trains)

    def add_figure(self, figure: int, value: cp.Expression) -> None:
        """Adds weight * value / nominal value to the cost, for one of the objective's three figures (equation 27).

        If `solve.regular.at_most` bounds the figure: value <= bound + excess, and the excess costs the PENALTY.
        """
        settings = self.problem.settings
        self.cost += self.problem.prices[figure] * value
        if (bound := settings.at_most[figure]) is not None:
            excess = cp.Variable(nonneg=True)
            self.constraints.append(value <= bound + excess)
            self.cost += PENALTY * excess / settings.nominal[figure]

    def layovers_s(self, pairs: Ints) -> cp.Expression:
        """Returns, for each row (before, after), the time from the end of service `before` to the start of `after`."""
        return self.times_s[UP][pairs[:, 1]] - self.times_s[DOWN][pairs[:, 0]] - self.problem.trip_s[DOWN]

    def sum_of_absolutes(self, values: cp.Expression) -> cp.Expression:
        """Returns a linear term that is the sum of |values| when it is minimised (in place of equations 31 and 32).

        Each value = above - below, where both >= 0, and the term is the sum of above + below.
        """
        above, below = (cp.Variable(values.shape, nonneg=True) for _ in range(2))
        self.constraints.append(values == above - below)
        return cp.sum(above + below)

    def programme(self) -> cp.Problem:
        """Returns the CVXPY problem of the parts that have been added so far."""
        return cp.Problem(cp.Minimize(self.cost), self.constraints)
