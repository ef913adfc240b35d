"""One cooling of all circuits, a round at a time, while they share one budget of train-km.

Each is changed against the real trains of the others. Those that share neither track nor trains are changed side by
side, each against the others' trips as the round began, so the result does not depend on the number of cores.
"""

from concurrent.futures import Executor
from itertools import zip_longest

import numpy as np

from turnback.planners.day.anneal import Standing, Weights, anneal, make_scratch
from turnback.planners.day.line import Trips, make_service
from turnback.planners.day.metro import Circuit, Give, Metro
from turnback.planners.day.schedule import Schedule
from turnback.planners.day.starts import longest_gap

SIDE_BY_SIDE = 0.8
"""After this share of the search, circuits take turns: two that move at once can each spoil the other's connection."""
MIN_TRIPS = 50
"""A circuit with fewer trips is searched for as long as one with this many."""
CHEAPEST, PUSH_CHANCE, PUSH_UNTIL = 0.03, 0.2, 0.8
"""Other circuits make room only for a clash that they can see. So a stuck one now and then gets clashes cheap."""
LEEWAY = ((0.5, 0.75), (0.06, 0))
"""By the share of the search: how far inside the longest headway such circuits stay, to give way later."""
FIRM = Give(1.0, 0)
UNWEIGHED = Weights(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0)


class Cooling:
    def __init__(
        self, metro: Metro, start: list[list[Trips]], trains: dict[str, int], schedule: Schedule, threads: Executor
    ) -> None:
        self.metro, self.circuits, self.schedule, self.threads = metro, metro.circuits, schedule, threads
        stocks = {name: np.zeros(len(fleet.places), dtype=np.int64) for name, fleet in metro.fleets.items()}
        self.services = [
            make_service(circuit.line, trips, stocks[circuit.fleet.name], metro.board.room)
            for circuit, trips in zip(self.circuits, start, strict=True)
        ]
        self.yards = {}
        for name, fleet in metro.fleets.items():
            own = [(one.line, self.services[one.number]) for one in self.circuits if one.fleet is fleet]
            self.yards[name] = fleet.yard(own)
            stocks[name][:] = fleet.stock(self.yards[name], trains[name])
        self.scratch = list(map(make_scratch, self.services))
        self.work = np.maximum(schedule.trips, MIN_TRIPS)
        self.batches = [
            sorted(filter(None, batch), key=lambda circuit: -self.work[circuit.number])
            for batch in zip_longest(*metro.groups())
        ]
        metro.post(self.circuits, self.services)
        self.standings: list[Standing] = []
        self.take_stock()

    def change(
        self, circuit: Circuit, weights: Weights = UNWEIGHED, moves: int = 0, seed: int = 0, give: Give = FIRM
    ) -> Standing:
        pricing, own = circuit.look_around(self.schedule.connection_cost(circuit), give), circuit.number
        weights = weights._replace(circulation_fault=weights.circulation_fault * give.clash)
        return anneal(
            pricing, self.services[own], self.yards[circuit.fleet.name], self.scratch[own], weights, moves, seed
        )

    def go_round(self, done: float, moves_per_trip: float, seeds: np.random.Generator, strict: bool) -> None:
        self.metro.connections.update()
        for batch in self.batches if done < SIDE_BY_SIDE else [[circuit] for circuit in self.circuits]:
            numbers = [circuit.number for circuit in batch]
            shares, spare_km = self.work[numbers] / self.work[numbers].sum(), self.schedule.budget_km - self.total().km
            weights = [
                self.schedule.weights(one, done, self.standings[one.number].km + share * spare_km, share, strict)
                for one, share in zip(batch, shares, strict=True)
            ]
            moves = np.ceil(moves_per_trip * self.work[numbers]).astype(int).tolist()
            is_stuck = [
                one.number in self.schedule.sharing and self.standings[one.number].timetable_fault_s > 0
                for one in batch
            ]
            pushes = is_stuck & (seeds.random(len(batch)) < PUSH_CHANCE * (done < PUSH_UNTIL))
            clashes = np.where(pushes, CHEAPEST ** seeds.random(len(batch)), 1.0)
            gives = [Give(float(clash), self.leeway(one, done)) for one, clash in zip(batch, clashes, strict=True)]
            own_seeds = seeds.integers(2**31, size=len(batch))
            found = self.threads.map(self.change, batch, weights, moves, own_seeds.tolist(), gives)
            for number, standing in zip(numbers, list(found), strict=True):
                self.standings[number] = standing
            self.metro.post(batch, self.services)
        self.schedule.observe(self.total().km)

    def leeway(self, circuit: Circuit, done: float) -> int:
        return int(longest_gap(circuit) * np.interp(done, *LEEWAY)) if circuit.number in self.schedule.sharing else 0

    def take_stock(self) -> float:
        """Prices every circuit afresh against the others' trips, and returns the passengers' waiting."""
        self.metro.connections.update()
        self.standings = list(self.threads.map(self.change, self.circuits))
        return sum(self.threads.map(Circuit.waiting_s, self.circuits, self.services))

    def total(self) -> Standing:
        return Standing(*map(sum, zip(*self.standings, strict=True)))

    def trips(self) -> list[list[Trips]]:
        return [service.listed() for service in self.services]
