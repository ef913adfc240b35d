"""Chooses the multipliers, on a smooth model in which each checkpoint has an even headway in each period.

Nothing here is part of the proof. A poor choice gives a weaker bound, and never a wrong one.
"""

import numpy as np

from turnback.bound.journeys import PERIOD_S
from turnback.bound.proof import Multipliers
from turnback.bound.relaxation import Relaxation
from turnback.bound.shares import WaitShares
from turnback.simulate.simulation import STRANDED_WAIT_S
from turnback.support.arrays import Floats, Floats2D

ROUNDS = 20
"""How often the shares are adjusted. Many more rounds gain little, and could overflow the shares' weights."""
PRICE_STEPS = 5
"""How often the prices are adjusted in each round."""
FIRST_WAIT_S = 300
"""The first prices are in scale with this mean wait."""
SHORTEST_KM = 0.001
"""A section without length is weighed as if it were this long, or its runs would grow without end."""
TINY = 1e-9
"""Keeps the model's prices and runs above 0."""


def tuned_multipliers(relaxation: Relaxation) -> Multipliers:
    """Returns shares that count each journey where it waits longest, and prices at which the budget just suffices."""
    shares, model = WaitShares(relaxation), _EvenHeadwayModel(relaxation)
    for _ in range(ROUNDS):
        passengers = shares.passengers()
        for _ in range(PRICE_STEPS):
            model.adjust_prices(passengers)
        wait_s = PERIOD_S / (2 * model.trains(passengers)).clip(min=PERIOD_S / STRANDED_WAIT_S)
        shares.favour(wait_s, np.average(wait_s, weights=passengers))
    return Multipliers(shares, model.levelled_prices_s())


class _EvenHeadwayModel:
    """Checkpoints buy departures at their prices, and the budget is spent on runs over the sections that pay best."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._budget_km, self._section_km = relaxation.budget_km, relaxation.section_km
        self._by_section, self._by_checkpoint = relaxation.departures, relaxation.departures.T
        self._fewest, self._most = _trains_allowed(relaxation)
        self._runs = np.ones(len(self._section_km))
        total_wait_s = FIRST_WAIT_S * relaxation.journeys.passengers.sum()
        self._price_s = np.full(len(relaxation.checkpoints), TINY + total_wait_s / (self._budget_km or np.inf))

    def trains(self, passengers: Floats2D) -> Floats2D:
        """Returns the trains that cost least, by checkpoint and period: the square-root rule, within the headways."""
        return np.asarray(np.sqrt(passengers * PERIOD_S / (2 * self._price_s[:, None])).clip(self._fewest, self._most))

    def adjust_prices(self, passengers: Floats2D) -> None:
        """Moves runs to the sections that pay best, and raises the prices where more trains are wanted than run.

        The prices answer to the runs of one step further on. Otherwise prices and runs would swing about each other.
        """
        if self._budget_km is None:
            return
        growth = (self._section_prices_s() / (self._km_price_s() * self._section_km.clip(SHORTEST_KM))).clip(0.5, 2)
        runs = self._runs * growth + TINY
        self._runs = runs * self._budget_km / (runs * self._section_km).sum()
        shortage = self.trains(passengers).sum(axis=1) / (self._by_checkpoint @ (self._runs * growth))
        self._price_s = self._price_s * shortage.clip(0.5, 2) + TINY

    def levelled_prices_s(self) -> Floats:
        """Returns the prices, each scaled so that no section through its checkpoint pays more than the mean for a km.

        The proof charges the whole budget at the highest price for a km, so a single dear section would spoil it.
        """
        if self._budget_km is None:
            return np.zeros(len(self._price_s))
        section, checkpoint = self._by_section.nonzero()
        scale = np.full(len(self._price_s), np.inf)
        np.minimum.at(scale, checkpoint, (self._km_price_s() * self._section_km / self._section_prices_s())[section])
        return np.asarray(self._price_s * scale)

    def _section_prices_s(self) -> Floats:
        """Returns what a run over each section pays at its checkpoints."""
        return np.asarray(self._by_section @ self._price_s)

    def _km_price_s(self) -> float:
        """Returns what the runs pay for a km, on average."""
        return float((self._runs * self._section_prices_s()).sum() / (self._runs * self._section_km).sum())


def _trains_allowed(relaxation: Relaxation) -> tuple[Floats2D, Floats2D]:
    """Returns the fewest and the most trains that the headways allow, by checkpoint and period."""
    minutes_s = np.arange(0, relaxation.periods * PERIOD_S, 60).reshape(relaxation.periods, -1)
    fewest, most = np.zeros((2, len(relaxation.checkpoints), relaxation.periods))
    for number, rules in enumerate(relaxation.checkpoints):
        most[number] = PERIOD_S / rules.min_headway_s
        for service in rules.services:
            is_running = (service.first_s <= minutes_s) & (minutes_s < service.last_s)
            trains = (60 * is_running / service.max_headway_s(minutes_s)).sum(axis=1)
            fewest[number] = np.maximum(fewest[number], trains)
    return fewest, most
