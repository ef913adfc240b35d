"""A plan beside the feed's timetable: both checked, and both simulated on the same passengers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from turnback.check import Verdict, check_plan, first_of_each
from turnback.model import Habits, Instance, Network, Plan, Rules
from turnback.simulate.metrics import summarise, weighed_minutes
from turnback.simulate.passengers import Passengers, draw_passengers, forecast_passengers
from turnback.simulate.simulation import Simulation, simulate
from turnback.support.arrays import Ints

NOTICED_S = 120
"""A journey is better or worse off if its wait changes by this much."""
NAMED, FEW = 3, 0.05
"""So many stations and hours are named, of those with more than this share of the mean journeys."""


@dataclass(frozen=True, eq=False)
class Score:
    verdict: Verdict
    simulation: Simulation
    figures: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Comparison:
    plan: Score
    feed: Score

    def metrics(self) -> dict[str, Any]:
        plan, feed = self.plan.figures, self.feed.figures
        ratios = {key: round(plan[key] / feed[key], 4) if feed[key] else None for key in ("mean_wait_min", "train_km")}
        return {"plan": plan, "feed": feed, "plan_over_feed": ratios} | self._gains_and_losses()

    def _gains_and_losses(self) -> dict[str, Any]:
        """Of the whole day's journeys, with the stations and hours whose mean wait grows most."""
        people = self.plan.simulation.passengers
        longer_s = pd.Series(self.plan.simulation.wait_s - self.feed.simulation.wait_s)

        def most(key: str, groups: Ints, name: Callable[[Any], object]) -> list[dict[str, Any]]:
            own = longer_s.groupby(groups).agg(["mean", "size"])
            worst_s = own["mean"][(own["mean"] >= 1) & (own["size"] >= FEW * own["size"].mean())].nlargest(NAMED)
            return [{key: name(at), "longer_min": round(float(own_s) / 60, 2)} for at, own_s in worst_s.items()]

        worse = {
            "journeys": int((longer_s >= NOTICED_S).sum()),
            "stations": most("station_id", people.origin, people.routes.stations.__getitem__),
            "hours": most("hour", (people.start_s // 3600).astype(np.int64), int),
        }
        return {"better_off": {"journeys": int((longer_s <= -NOTICED_S).sum())}, "worse_off": worse}


def compare(
    plan: Plan, timetable: Plan, network: Network, rules: Rules, flows: pd.DataFrame, habits: Habits, seed: int
) -> Comparison:
    passengers = draw_passengers(flows, network, seed, habits)
    return Comparison(*(score(one, network, rules, passengers) for one in (plan, timetable)))


def passenger_minutes(plans: list[Plan], instance: Instance, seed: int) -> list[float]:
    """Returns what each plan costs a forecast passenger: the wait, plus a share of all that `costs` weighs."""
    passengers = forecast_passengers(instance, seed)
    costs, minutes = instance.costs, []
    for plan in plans:
        figures = score(plan, instance.network, instance.rules, passengers).figures
        km_min = costs.train_km * figures["train_km"] / max(figures["journeys"], 1)
        minutes.append(weighed_minutes(figures, costs) + km_min)
    return minutes


def score(plan: Plan, network: Network, rules: Rules, passengers: Passengers) -> Score:
    verdict, simulation = check_plan(plan, network, rules), simulate(plan, network, passengers, rules.limits.places)
    trips, heaviest = plan.trips["line_id"].value_counts(), simulation.loads.groupby("line_id")["load"].max()
    lines = {
        line: {
            "trips": int(trips.get(line, 0)),
            "train_km": round(verdict.train_km[line], 1),
            "trains": verdict.trains.get(line),
            "heaviest_load": int(heaviest.get(line, 0)),
        }
        for line in rules.lines
    }
    ends = plan.ends().melt(["trip_id", "line_id"], ["from_station", "to_station"])
    terminals = [(line, station) for line in rules.lines for station in network.terminals(line)]
    supply = {
        "trips": len(plan.trips),
        "short_trips": ends["trip_id"][~pd.MultiIndex.from_frame(ends[["line_id", "value"]]).isin(terminals)].nunique(),
        "train_km": round(sum(verdict.train_km.values()), 1),
        "trains": sum(verdict.trains.values()) if plan.has_duties() else None,
        "faults": len(verdict.faults),
        "only_reported": first_of_each(verdict.only_reported),
    }
    return Score(
        verdict, simulation, summarise(simulation, rules.limits) | supply | {"lines": lines, "fleets": verdict.trains}
    )
