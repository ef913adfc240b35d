"""Scores a day as it ran: the counted passengers on the recorded trains, beside what the plan promised."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from turnback.demand import History
from turnback.demand.actual import actual_flows
from turnback.errors import InputError
from turnback.model import PUNCTUAL, Instance, Plan, Roughness
from turnback.movements.as_run import timetable_as_run
from turnback.movements.measures import service_measures
from turnback.movements.moves import account_of_calls
from turnback.movements.trips import TrackMap, follow_trains
from turnback.report.as_run import DayAsRun
from turnback.simulate import draw_passengers, forecast_passengers, summarise
from turnback.simulate.luck import DayOfSeed
from turnback.simulate.passengers import Passengers
from turnback.simulate.rough_days import simulate_rough_days
from turnback.simulate.simulation import Simulator

UNRECORDED_S = 1800
"""Records that begin this long after a line's service, or end this long before it, miss a part of the day."""
CUT_TRIP_S = 600
"""A trip that is first or last seen this near to such an edge may have been cut by it."""
LEAST_COVERAGE = 0.9


def score_as_run(plan: Plan, instance: Instance, history: History, calls: pa.Table, seed: int) -> DayAsRun:
    """Returns the scores of the instance's day, from its recorded `calls`. Raises InputError if they make no trip."""
    network, limits, roughness = instance.network, instance.rules.limits, instance.roughness or PUNCTUAL
    really, notes = _trains_as_they_ran(plan, instance, calls)
    counted = draw_passengers(actual_flows(history, instance), network, seed, instance.habits)

    def rough_wait_min(passengers: Passengers) -> float:
        return float(simulate_rough_days(plan, network, passengers, limits, roughness, seed).figures()["mean_wait_min"])

    # The trains keep the given times. Walks still vary, as nobody records them.
    to_time, as_run = (
        Simulator(trains, network, counted, limits.places, Roughness(walk_spread=roughness.walk_spread)).run(
            DayOfSeed(seed)
        )
        for trains in (plan, really)
    )
    scores = summarise(as_run, limits)
    promised_min, on_counts_min = rough_wait_min(forecast_passengers(instance, seed)), rough_wait_min(counted)
    figures: dict[str, Any] = {key: scores[key] for key in ("mean_wait_min", "left_behind", "stranded", "journeys")} | {
        "promised_min": promised_min,
        "forecast_missed_min": round(on_counts_min - promised_min, 4),
        "running_lost_min": round(scores["mean_wait_min"] - on_counts_min, 4),
        "with_punctual_trains_min": summarise(to_time, limits)["mean_wait_min"],
    }
    figures |= service_measures(to_time.loads, as_run.loads, limits.core_hours_s)
    figures["lines"] = {
        line: service_measures(loads, as_run.loads, limits.core_hours_s)
        for line, loads in to_time.loads.groupby("line_id")
    }
    return DayAsRun(instance.day, network, figures, notes, to_time.loads, really, as_run.loads)


def _trains_as_they_ran(plan: Plan, instance: Instance, calls: pa.Table) -> tuple[Plan, list[str]]:
    """Returns the recorded trips, with the planned ones for the lines and hours that have no records, and notes."""
    track = TrackMap(instance.network)
    trips, fates = follow_trains([calls], track)
    account = account_of_calls(fates, [str(instance.day)])
    if trips.empty:
        raise InputError(
            f"No train of {instance.day} can be followed along a line. {account} Check that day's records."
        )
    recorded, recorded_call = timetable_as_run(trips, calls, track, plan)
    notes = [account, f"Calls that were filled in: {(recorded_call < 0).sum():,} of {len(recorded_call):,}."]
    planned, seen = plan.ends(), recorded.ends()
    since_s, until_s = _watched_hours_s(planned, seen)

    def is_watched(trips: pd.DataFrame) -> "pd.Series[bool]":
        return trips["leave_s"].between(trips["line_id"].map(since_s), trips["line_id"].map(until_s))

    recorded, unwatched = (
        recorded.only(seen["trip_id"][is_watched(seen)]),
        plan.only(planned["trip_id"][~is_watched(planned)]),
    )
    if len(unwatched.trips):
        notes.append(
            f"Warning: {len(unwatched.trips):,} planned trips lie outside the lines and hours that were recorded. They "
            "are taken to have run to time."
        )
    really = Plan(
        pd.concat([recorded.trips, unwatched.trips]),
        pd.concat([recorded.stop_times, unwatched.stop_times]),
        pd.DataFrame(),
    )
    if (coverage := len(really.moves()) / len(plan.moves())) < LEAST_COVERAGE:
        notes.append(
            f"Warning: the trains made only {coverage:.0%} as many departures as planned. If trips are missing from "
            "the records, the waits are too long."
        )
    return really, notes


def _watched_hours_s(planned: pd.DataFrame, seen: pd.DataFrame) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """Returns, by line, the times between which trips start that the records show whole. The tables are `Plan.ends`.

    Records that begin late or end early have cut the trips that were under way, so those trips do not count.
    """
    first_s, last_s = seen.groupby("line_id")["leave_s"].min(), seen.groupby("line_id")["arrive_s"].max()
    by_line = planned.assign(trip_s=planned["arrive_s"] - planned["leave_s"]).groupby("line_id")
    begins_late = (first_s - by_line["leave_s"].min()).reindex(first_s.index) > UNRECORDED_S
    ends_early = (by_line["arrive_s"].max() - last_s).reindex(last_s.index) > UNRECORDED_S
    since_s, until_s = first_s + CUT_TRIP_S, last_s - by_line["trip_s"].max().reindex(last_s.index) - CUT_TRIP_S
    return since_s.where(begins_late, -np.inf), until_s.where(ends_early, np.inf)
