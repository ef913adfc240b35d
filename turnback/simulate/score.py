"""Scores a plan with the checker and the simulator, and compares it with the feed's timetable."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from turnback.check import Verdict, check_plan, first_of_each
from turnback.model import Habits, Instance, Network, Plan, Roughness, Rules
from turnback.simulate.fewest_trains import fewest_trains
from turnback.simulate.metrics import summarise
from turnback.simulate.passengers import Passengers, draw_passengers, forecast_passengers
from turnback.simulate.rough_days import RoughDays, RoughOutcome, roughness_to_choose, simulate_rough_days
from turnback.simulate.simulation import Simulation, simulate
from turnback.simulate.station_hours import extra_waits
from turnback.support.arrays import Ints

NOTICED_S = 120
"""A journey is better or worse off if its wait changes by this much."""
NOTICED_IN_MEAN_S = 30
"""A station-hour is better or worse off if its mean wait changes by this much."""
WORST_NAMED = 3
"""The number of stations, of hours and of station-hours that are named as losing most."""
TOO_QUIET_SHARE = 0.05
"""A station or an hour is not named if it has less than this share of the journeys of an average one."""
ROUGH_DAY_RATIOS = ("mean_wait_min", "p95_wait_min", "mean_wait_early_and_late_min")

RoughOutcomes = tuple[RoughOutcome, RoughOutcome]
"""The tables of rough days: on the plan, and on the feed's timetable."""


@dataclass(frozen=True, eq=False)
class Score:
    """The checker's verdict on one plan, the simulation of that plan, and the figures from both."""

    verdict: Verdict
    simulation: Simulation
    """The punctual day."""
    rough_days: RoughDays | None
    figures: dict[str, Any]
    """The plan's entry in metrics.json."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """The scores of a plan and of the feed's timetable, on the same passengers."""

    plan: Score
    feed: Score

    def metrics(self) -> dict[str, Any]:
        """Returns the figures of both timetables, their ratios, and who gains and loses, as in metrics.json."""
        plan, feed = self.plan.figures, self.feed.figures
        ratios = _ratios(plan, feed, ("mean_wait_min", "train_km"))
        metrics = {"plan": plan, "feed": feed, "plan_over_feed": ratios} | self._gains_and_losses()
        if self.plan.rough_days and self.feed.rough_days:
            ratios["rough_day"] = _rough_day_ratios(self.plan.rough_days, self.feed.rough_days)
        if outcomes := self.rough_outcomes:
            metrics["station_hours"] = _station_hours(*outcomes)
        return metrics

    @cached_property
    def rough_outcomes(self) -> RoughOutcomes | None:
        """The tables of the plan's and the feed's rough days, if such days were simulated."""
        plan, feed = self.plan.rough_days, self.feed.rough_days
        return (plan.outcome(), feed.outcome()) if plan and feed else None

    def _gains_and_losses(self) -> dict[str, Any]:
        """Returns how many of the whole day's journeys are better and worse off, and where waits grow most."""
        passengers = self.plan.simulation.passengers
        longer_s = pd.Series(self.plan.simulation.wait_s - self.feed.simulation.wait_s)
        stations = _worst_groups(longer_s, passengers.origin)
        hours = _worst_groups(longer_s, (passengers.start_s // 3600).astype(np.int64))
        station_ids = passengers.routes.stations
        worse_off = {
            "journeys": int((longer_s >= NOTICED_S).sum()),
            "stations": [{"station_id": station_ids[station], "longer_min": minutes} for station, minutes in stations],
            "hours": [{"hour": hour, "longer_min": minutes} for hour, minutes in hours],
        }
        return {"better_off": {"journeys": int((longer_s <= -NOTICED_S).sum())}, "worse_off": worse_off}


def _ratios(plan: dict[str, Any], feed: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: round(plan[key] / feed[key], 4) if feed[key] else None for key in keys}


def _rough_day_ratios(plan: RoughDays, feed: RoughDays) -> dict[str, Any]:
    """Returns the ratios of the means, and under `range` the least and the most ratio on any one day."""
    days = [_ratios(*day, ROUGH_DAY_RATIOS) for day in zip(plan.daily_figures, feed.daily_figures, strict=True)]
    by_key = {key: [day[key] for day in days if day[key] is not None] for key in ROUGH_DAY_RATIOS}
    ranges = {key: [min(ratios), max(ratios)] if ratios else None for key, ratios in by_key.items()}
    return _ratios(plan.figures(), feed.figures(), ROUGH_DAY_RATIOS) | {"range": ranges}


def _station_hours(plan: RoughOutcome, feed: RoughOutcome) -> dict[str, Any]:
    """Returns how many station-hours are better and worse off on rough days, and those whose mean wait grows most."""
    extra = extra_waits(plan.rough_waits, feed.rough_waits)
    better, worse = (extra[sign * extra["extra_wait_s"] >= NOTICED_IN_MEAN_S] for sign in (-1, 1))
    return {
        "compared": len(extra),
        "better": {"station_hours": len(better), "journeys": int(better["journeys"].sum())},
        "worse": {"station_hours": len(worse), "journeys": int(worse["journeys"].sum())},
        "worst": [
            {"station_id": row["station_id"], "hour": row["hour"], "longer_min": round(row["extra_wait_s"] / 60, 2)}
            for row in worse.nlargest(WORST_NAMED, "extra_wait_s").to_dict("records")
        ],
    }


def _worst_groups(longer_s: "pd.Series[float]", groups: Ints) -> list[tuple[int, float]]:
    """Returns the groups of journeys whose mean wait grows most, each with that growth in minutes."""
    by_group = longer_s.groupby(groups).agg(["mean", "size"])
    is_busy = by_group["size"] >= TOO_QUIET_SHARE * by_group["size"].mean()
    worst_s = by_group["mean"][(by_group["mean"] >= 1) & is_busy].nlargest(WORST_NAMED)
    return [(int(group), round(float(mean_s) / 60, 2)) for group, mean_s in zip(worst_s.index, worst_s, strict=True)]


def compare(
    plan: Plan,
    timetable: Plan,
    network: Network,
    rules: Rules,
    flows: pd.DataFrame,
    habits: Habits,
    seed: int,
    roughness: Roughness | None = None,
) -> Comparison:
    """Draws passengers from the flows, and scores both the plan and the feed's timetable on those passengers.

    An instance of release 0.1.0 has no roughness. Its figures get no new key, so that an audit can repeat them.
    """
    passengers = draw_passengers(flows, network, seed, habits)
    on_plan, on_feed = (score(each, network, rules, passengers, roughness, seed) for each in (plan, timetable))
    if roughness:
        on_feed.figures["trains_needed"] = on_feed.figures["trains"] or fewest_trains(timetable, network, rules)
    return Comparison(on_plan, on_feed)


def passenger_minutes(plans: list[Plan], instance: Instance, seed: int) -> list[float]:
    """Returns what each plan costs a forecast passenger on rough days, in minutes. Every journey of the day counts.

    That is the mean wait, plus the passenger's share of the costs of crowding, of being left behind and of train-km.
    """
    passengers = forecast_passengers(instance, seed)
    network, rules, costs = instance.network, instance.rules, instance.costs
    roughness = roughness_to_choose(instance)
    minutes = []
    for plan in plans:
        days = simulate_rough_days(plan, network, passengers, rules.limits, roughness, seed)
        total_min = days.wait_s.sum() / 60 + costs.left_behind * days.left_behind.sum()
        total_min += costs.crowded_minute * 60 * days.figures()["passenger_hours_over_comfort"]
        if costs.train_km:  # Counting the train-km takes the checker, which is slower than the simulator.
            total_min += costs.train_km * sum(check_plan(plan, network, rules).train_km.values())
        minutes.append(float(total_min) / max(len(days.wait_s), 1))
    return minutes


def score(
    plan: Plan,
    network: Network,
    rules: Rules,
    passengers: Passengers,
    roughness: Roughness | None = None,
    seed: int = 0,
) -> Score:
    """Checks the plan, and simulates the passengers on it: on a punctual day, and on rough days if asked."""
    verdict = check_plan(plan, network, rules)
    simulation = simulate(plan, network, passengers, rules.limits.places)
    figures = summarise(simulation, rules.limits) | {
        "trips": len(plan.trips),
        "short_trips": _count_short_turns(plan, network, rules),
        "train_km": round(sum(verdict.train_km.values()), 1),
        "trains": sum(verdict.trains.values()) if plan.has_duties() else None,
        "faults": len(verdict.faults),
        "only_reported": first_of_each(verdict.only_reported),
        "lines": _figures_by_line(plan, rules, verdict, simulation),
        "fleets": verdict.trains,
    }
    if roughness is None:
        return Score(verdict, simulation, None, figures)
    rough_days = simulate_rough_days(plan, network, passengers, rules.limits, roughness, seed)
    return Score(verdict, simulation, rough_days, figures | {"rough_day": rough_days.figures()})


def _count_short_turns(plan: Plan, network: Network, rules: Rules) -> int:
    """Returns the number of trips that start or end at a station that is not a terminal of their line."""
    ends = plan.ends().melt(["trip_id", "line_id"], ["from_station", "to_station"], value_name="station")
    terminals = [(line, station) for line in rules.lines for station in network.terminals(line)]
    return ends["trip_id"][~pd.MultiIndex.from_frame(ends[["line_id", "station"]]).isin(terminals)].nunique()


def _figures_by_line(plan: Plan, rules: Rules, verdict: Verdict, simulation: Simulation) -> dict[str, dict[str, Any]]:
    trips = plan.trips["line_id"].value_counts()
    heaviest_load = simulation.loads.groupby("line_id")["load"].max()
    return {
        line: {
            "trips": int(trips.get(line, 0)),
            "train_km": round(verdict.train_km[line], 1),
            "trains": verdict.trains.get(line),
            "heaviest_load": int(heaviest_load.get(line, 0)),
        }
        for line in rules.lines
    }
