"""The `day` planner: the whole day on the whole network, with a fleet that can run it."""

from turnback.model import Instance, Solution, SolveRecord
from turnback.planners.common.planner import Planner
from turnback.planners.day.anneal import anneal
from turnback.planners.day.connections import follow_last
from turnback.planners.day.fixed import find_fixed
from turnback.planners.day.flow import Flows
from turnback.planners.day.goals import Goals
from turnback.planners.day.links import list_trains, tabulate, waiting_s
from turnback.planners.day.metro import Metro
from turnback.planners.day.needs import refuse_impossible_rules
from turnback.planners.day.starts import departures_of
from turnback.planners.day.textbook import textbook_plan
from turnback.settings import SolveSettings
from turnback.support.progress import Progress


def plan_day(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    progress("tables", 0)
    metro = Metro(instance, find_fixed(instance, settings.keep), settings.step_s)
    refuse_impossible_rules(metro)
    if instance.costs.changed_trip and len(instance.in_force.trips):
        for circuit, trips in zip(metro.circuits, departures_of(instance.in_force, metro.circuits), strict=True):
            circuit.keeper.price_change(trips, instance.costs.changed_trip * 60.0)
    goals = Goals(metro, settings, progress)
    found = goals.reach()
    record = SolveRecord(
        planner="day",
        status="feasible",
        method="fast",
        objective=None,
        bound=None,
        stopped_by_clock=goals.deadline.has_cut,
        estimates=_estimates(found.flows, metro),
        notes=goals.notes,
        log=found.log,
    )
    return Solution(found.plan, record, textbook=textbook_plan(metro, found.km))


def _estimates(flows: Flows, metro: Metro) -> dict[str, float]:
    legs = metro.passengers.legs
    figures = {"passenger_minutes_saved_by_a_train_km": flows.km_worth_s / 60}
    if not len(metro.fixed.kept.trips):
        journeys = legs["passengers"][legs["came_from"] < 0].sum()
        figures["mean_wait_min_at_even_headways"] = sum(flows.wait_s.values()) / 60 / max(journeys, 1)
    for line, wait_s in flows.wait_s.items():
        figures[f"{line}.passenger_hours_of_waiting_at_even_headways"] = wait_s / 3600
    for fleet, worth_s in flows.train_worth_s.items():
        figures[f"{fleet}.passenger_hours_saved_by_a_train"] = worth_s / 3600
    return {key: round(float(value), 2) for key, value in figures.items()}


PLANNER = Planner(
    solve=plan_day,
    stays_near_plan_in_force=lambda settings: settings.costs.changed_trip > 0,
    keeps_better_timetable=True,
    fits_fleet_to_feed=True,
    kernels=(anneal, list_trains, tabulate, waiting_s, follow_last),
)
