"""Cools all lines together, a round at a time, while they share one budget of train-km."""

import numpy as np

from turnback.errors import NoPlanError
from turnback.model import Instance
from turnback.planners.day.anneal import Scratch, Standing, anneal, make_scratch, measure
from turnback.planners.day.connections import LastConnections
from turnback.planners.day.flow import Flows
from turnback.planners.day.line import Line, Service
from turnback.planners.day.needs import lacks_trains, refuse_budget, refuse_fleet
from turnback.planners.day.schedule import Schedule
from turnback.planners.day.starts import rounded_service, sparse_service
from turnback.planners.highs import Deadline
from turnback.progress import Progress
from turnback.settings import SolveSettings

ROUNDS = 400
LOG_EVERY = 10
MIN_TRIPS = 50
"""A line with fewer trips is searched for as long as one with this many."""
REHEATS = (3, 10, 30)
"""Where each trip decides much, the search freezes early. So a tiny metro is cooled again, from this much hotter."""
KM_ROUNDING = 5e-4


class Search:
    def __init__(
        self,
        lines: dict[str, Line],
        flows: Flows,
        connections: LastConnections,
        instance: Instance,
        settings: SolveSettings,
    ) -> None:
        self.flows, self.connections, self.rules, self.settings = flows, connections, instance.rules, settings
        self.schedule = Schedule(lines, flows, instance)
        self.lines = {
            name: line._replace(connection_cost=self.schedule.connection_cost(name)) for name, line in lines.items()
        }
        self.seeds = np.random.default_rng(settings.seed)
        self.deadline = Deadline(settings.time_limit_s)
        self.arrivals_s = sum(map(_arrivals_s, lines.values()))
        self.best: dict[str, Service] = {}
        self.best_cost = np.inf
        self.log: list[dict[str, float]] = []

    def run(self, progress: Progress) -> dict[str, Service]:
        """The best services that keep every rule.

        It starts from the flow model. If that ends with a broken rule, the lines at fault start again from a service
        that keeps the rules, and then all lines do.
        """
        lines = self.lines
        services = {
            name: rounded_service(lines[name], f.edges, f.trips, f.stock) for name, f in self.flows.lines.items()
        }
        broken = self.cool(services, "search", progress, strict=False)
        if not self.best:
            services |= {name: sparse_service(lines[name]) for name in broken}
            broken = self.cool(services, "second search", progress, strict=True)
        if not self.best:
            services = {name: sparse_service(line) for name, line in lines.items()}
            broken = self.cool(services, "third search", progress, strict=True)
        if self.best:
            for heat in REHEATS if sum(self.schedule.trips.values()) < MIN_TRIPS else ():
                self.schedule.heat = heat
                self.cool({name: best.copy() for name, best in self.best.items()}, "reheat", progress, strict=False)
            return self.best
        if not broken:
            refuse_budget(lines, self.rules)
        if lacks_trains(lines[broken[0]]):
            refuse_fleet(broken[0], lines[broken[0]])
        raise NoPlanError(
            f"rules.lines.{broken[0]}.depots: no plan was found in which trains reach the first departures and turn "
            "in time. Give the line a depot at each end."
        )

    def cool(self, services: dict[str, Service], activity: str, progress: Progress, strict: bool) -> list[str]:
        """Changes the services in place, and returns the lines that still break a rule."""
        scratch = {name: make_scratch(line, services[name]) for name, line in self.lines.items()}
        standings = self.take_stock(services, scratch)
        for number in range(ROUNDS):
            progress(activity, number / ROUNDS)
            if self.deadline.cuts():
                break
            for name, line in self.lines.items():
                km_elsewhere = sum(standing.km for other, standing in standings.items() if other != name)
                weights = self.schedule.weights(name, number / (ROUNDS - 1), km_elsewhere, strict)
                moves = int(self.settings.moves() * max(self.schedule.trips[name], MIN_TRIPS) / ROUNDS)
                seed = int(self.seeds.integers(2**31))
                standings[name] = anneal(line, services[name], scratch[name], weights, moves, seed)
            standings = self.take_stock(services, scratch)
            total = _total(standings)
            self.schedule.observe(total.km)
            if (number + 1) % LOG_EVERY == 0:
                hours = round((total.cost - self.arrivals_s) / 3600, 1)
                self.log.append(
                    {"passenger_hours": hours, "train_km": round(total.km, 1), "broken_s": total.broken_s()}
                )
        return [name for name, standing in standings.items() if standing.broken_s()]

    def take_stock(self, services: dict[str, Service], scratch: dict[str, Scratch]) -> dict[str, Standing]:
        """Prices the lines afresh against each other's trips, and keeps the services if they are the best so far."""
        self.connections.update(services)
        standings = {name: measure(line, services[name], scratch[name]) for name, line in self.lines.items()}
        total = _total(standings)
        cost = total.cost + self.schedule.km_price * total.km
        if cost < self.best_cost and not total.broken_s() and total.km <= self.schedule.budget_km + KM_ROUNDING:
            self.best, self.best_cost = {name: service.copy() for name, service in services.items()}, cost
        return standings


def _total(standings: dict[str, Standing]) -> Standing:
    return Standing(*map(sum, zip(*standings.values(), strict=True)))


def _arrivals_s(line: Line) -> float:
    """The constant that the trips' prices leave out: the sum of the passengers' times of arrival."""
    arriving = np.diff(line.arrived[:, :, line.column[np.triu_indices(line.sections)]].sum(axis=(0, 2)))
    return float(arriving @ (np.arange(1, line.slots) - 0.5) * line.step_s)
