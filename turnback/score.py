"""A plan beside the feed's timetable: both checked, and both simulated on the same passengers."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from turnback.check import Verdict, check_plan, first_of_each
from turnback.model import Habits, Network, Plan, Rules
from turnback.model.routing import find_routes
from turnback.simulate import Passengers, Simulation, draw_passengers, simulate, summarise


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
        return {"plan": plan, "feed": feed, "plan_over_feed": ratios}


def compare(
    plan: Plan, timetable: Plan, network: Network, rules: Rules, flows: pd.DataFrame, habits: Habits, seed: int
) -> Comparison:
    passengers = draw_passengers(flows, find_routes(network), seed, habits)
    return Comparison(score(plan, network, rules, passengers), score(timetable, network, rules, passengers))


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
    supply = {
        "trips": len(plan.trips),
        "train_km": round(sum(verdict.train_km.values()), 1),
        "trains": sum(verdict.trains.values()) if plan.has_duties() else None,
        "faults": len(verdict.faults),
        "only_reported": first_of_each(verdict.only_reported),
    }
    return Score(verdict, simulation, summarise(simulation, rules.limits) | supply | {"lines": lines})
