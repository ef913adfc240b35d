"""The best trips that keep every rule, for a supply of train-km and trains."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NoReturn

import numpy as np

from turnback.errors import NoPlanError
from turnback.planners.common.deadline import Deadline
from turnback.planners.day.cooling import MIN_TRIPS, Cooling
from turnback.planners.day.flow import Flows
from turnback.planners.day.line import Trips
from turnback.planners.day.metro import Metro
from turnback.planners.day.needs import refuse_budget, refuse_fleet, trains_for_loops
from turnback.planners.day.schedule import Schedule
from turnback.planners.day.starts import rounded_trips, sparse_trips, trips_of
from turnback.settings import SolveSettings
from turnback.support.progress import Progress

ROUNDS = (60, 300)
MOVES_PER_ROUND = 15
"""For each trip, unless that would make fewer or more rounds than those."""
LOGGED = 20
REHEATS = (3, 10, 30)
"""Where each trip decides much, the search freezes early. So a tiny metro is cooled again, from this much hotter."""
REPAIRS = ((0.7, 1), (0.5, 30), (0.3, 100))
"""The points of the cooling that it goes back to, and how much hotter it is."""
SMALL = 200
"""With fewer trips than this, a search is quick enough always to insist."""
WARM = 0.3
"""The heat of a search that starts from the plan in force."""
KM_ROUNDING = 5e-4


class Search:
    def __init__(
        self, metro: Metro, flows: Flows, km: float, trains: dict[str, int], settings: SolveSettings, deadline: Deadline
    ) -> None:
        self.metro, self.flows, self.trains, self.deadline = metro, flows, trains, deadline
        self.moves, self.cores = settings.moves(), settings.cores or os.cpu_count()
        self.schedule, self.seeds = Schedule(metro, flows, km), np.random.default_rng(settings.seed)
        self.best: list[list[Trips]] = []
        self.best_cost = np.inf
        self.log: list[dict[str, float]] = []

    def run(self, progress: Progress, insists: bool) -> list[list[Trips]]:
        """It starts from the flow model, or from the plan in force if change has a price.

        If that ends with a broken rule, it repeats the later part of the cooling a few times. If it insists, it then
        starts from the feed's timetable, and at last from the fewest trips that the rules allow.
        """
        circuits, instance = self.metro.circuits, self.metro.instance
        insists = insists or sum(self.schedule.trips) < SMALL
        if instance.costs.changed_trip and len(instance.in_force.trips):
            self.schedule.heat = WARM
            self.cool(trips_of(instance.in_force, circuits), "search", progress, strict=False)
            self.schedule.heat = 1
        if not self.best:
            start = [rounded_trips(circuit, self.flows.edges, self.flows.trips) for circuit in circuits]
            last = self.cool(start, "search", progress, strict=False)
        for number, (since, heat) in enumerate(REPAIRS if insists else REPAIRS[:1], 1):
            if not self.best:
                self.schedule.heat = heat
                last = self.cool(last.trips(), f"repair {number}", progress, strict=False, since=since)
        self.schedule.heat = 1
        if insists and not self.best:
            last = self.cool(trips_of(instance.timetable, circuits), "second search", progress, strict=True)
        if insists and not self.best:
            last = self.cool(list(map(sparse_trips, circuits)), "third search", progress, strict=True)
        if not self.best:
            self.refuse(last)
        for heat in REHEATS if sum(self.schedule.trips) < MIN_TRIPS else ():
            self.schedule.heat = heat
            self.cool(self.best, "reheat", progress, strict=False)
        return self.best

    def cool(
        self, start: list[list[Trips]], activity: str, progress: Progress, strict: bool, since: float = 0
    ) -> Cooling:
        rounds = int(np.clip(self.moves // MOVES_PER_ROUND, *ROUNDS))
        is_tiny = sum(self.schedule.trips) < MIN_TRIPS
        with ThreadPoolExecutor(self.cores) as threads:
            cooling = Cooling(self.metro, start, self.trains, self.schedule, threads)
            self.keep_if_best(cooling)
            for number in range(1 + int(since * rounds), rounds + 1):
                progress(activity, ((number - 1) / rounds - since) / (1 - since))
                if self.deadline.cuts():
                    break
                cooling.go_round((number - 1) / (rounds - 1), self.moves / rounds, self.seeds, strict)
                is_logged = number * LOGGED // rounds > (number - 1) * LOGGED // rounds
                if is_logged or (self.keeps_the_rules(cooling) and (is_tiny or number > 0.95 * rounds)):
                    cost_s, total = self.keep_if_best(cooling), cooling.total()
                    figures = {"passenger_hours": round(cost_s / 3600, 1), "train_km": round(total.km, 1)}
                    self.log += [figures | {"broken_s": total.broken_s()}] * is_logged
        return cooling

    def keeps_the_rules(self, cooling: Cooling) -> bool:
        total = cooling.total()
        return not total.broken_s() and total.km <= self.schedule.budget_km + KM_ROUNDING

    def keep_if_best(self, cooling: Cooling) -> float:
        cost = cooling.take_stock() + cooling.total().cost + self.schedule.km_price * cooling.total().km
        if cost < self.best_cost and self.keeps_the_rules(cooling):
            self.best, self.best_cost = cooling.trips(), cost
        return cost

    def refuse(self, last: Cooling) -> NoReturn:
        broken = [pair for pair in zip(self.metro.circuits, last.standings, strict=True) if pair[1].broken_s()]
        if not broken:
            refuse_budget(self.metro)
        for circuit, _ in broken:
            if self.trains[circuit.fleet.name] < trains_for_loops(self.metro, circuit.fleet.name):
                refuse_fleet(self.metro, circuit.fleet.name)
        circuit, standing = broken[0]
        if standing.circulation_fault_s:
            raise NoPlanError(
                f"rules.lines.{circuit.name}.trains: no plan was found in which {self.trains[circuit.fleet.name]} "
                "trains reach their trips, turn in time and get home. Give the line more, or a depot at each end."
            )
        raise NoPlanError(
            f"rules.lines.{circuit.name}.max_headway_s: no plan was found that keeps it, with the first and last "
            "trains, beside the other trains on its track. Raise it, lower rules.min_headway_s, or pin fewer trips."
        )
