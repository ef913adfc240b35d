"""The stage `running`: from the recorded movements of past days to the running times and the roughness of a day."""

from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from turnback.demand import History
from turnback.gtfs import complete_rules
from turnback.gtfs.blocks import with_workable_blocks
from turnback.model import Demand, Habits, Roughness
from turnback.model.movements import Movements, Running
from turnback.model.schemas import SEGMENT
from turnback.movements.crowds import moves_with_crowds
from turnback.movements.moves import account_of_calls, recorded_moves
from turnback.movements.retime import retimed_timetable, with_fitted_times
from turnback.movements.roughness import fit_hold_ups, fit_reserve, fit_stops, recorded_stops, uncrowded
from turnback.movements.running_times import ENOUGH_RECORDS, fit_running_times
from turnback.pipeline.network import ServiceDay
from turnback.settings import Settings
from turnback.settings.rough_day import FITTED_SETTINGS
from turnback.simulate import draw_passengers

HOURS_BETWEEN_HOLD_UPS = 60
"""How often each segment is blocked, unless `rough_day.hold_ups` is set or fitted."""
DAYS_WITH_CROWDS, ENOUGH_CROWDS = 5, 12_000
"""Crowds take a simulation for each day. So the latest days are simulated only until they give so many moves."""


def fit_running(
    movements: Movements, history: History, service: ServiceDay, demand: Demand, settings: Settings
) -> Running:
    """Returns what the recorded days before the planned one say. `demand` stands in for a day's uncounted journeys."""
    dates, notes = _dates_to_fit(movements, history, service.day, settings.movements.days)
    if not dates:
        return Running(pd.DataFrame(), {}, [], notes)
    moves, fates = recorded_moves(movements, dates, service.network)
    running = Running(fit_running_times(moves, service.network, service.timetable), {}, dates, [])
    network = service_with_fitted_times(service, running, settings).network
    assumed, habits = roughness_of(service, settings), Habits(**settings.passengers.model_dump())
    with_crowds = recorded_stops(
        _moves_with_crowds(movements, dates, history, service, demand, habits), network, assumed
    )
    stops, fitted = recorded_stops(moves, network, assumed), fit_stops(with_crowds, assumed)
    so_far = roughness_of(service, settings, replace(running, roughness=fitted))
    fitted |= fit_hold_ups(uncrowded(stops, with_crowds, so_far), network, so_far) | fit_reserve(stops, network)
    notes += [account_of_calls(fates, dates), *_notes_on_times(running), *_notes_on_roughness(fitted, settings)]
    return replace(running, roughness=fitted, notes=notes)


def roughness_of(service: ServiceDay, settings: Settings, running: Running | None = None) -> Roughness:
    """Returns the settings under `rough_day`. One that is left out has its fitted value, or else its default.

    The default number of hold-ups is in proportion to the network.
    """
    chosen, hours_s = settings.rough_day, service.rules.limits.core_hours_s
    segment_hours = len(service.network.segments.drop_duplicates(SEGMENT)) * (hours_s[1] - hours_s[0]) / 3600
    values: dict[str, Any] = chosen.model_dump() | {"hold_ups": segment_hours / HOURS_BETWEEN_HOLD_UPS}
    values |= (running.roughness if running else {}) | chosen.model_dump(exclude_unset=True)
    whole: dict[str, Any] = {key: round(values[key]) for key in ("hold_ups", "hold_up_s")}
    return Roughness(**values | whole, hold_up_hours_s=hours_s)


def service_with_fitted_times(service: ServiceDay, running: Running | None, settings: Settings) -> ServiceDay:
    """Returns the day with the fitted times if `movements.use_running_times` asks for them, and else as it is.

    The feed's trips get those times too, so that the plan is compared with trains that are no faster than its own.
    """
    if not (running and running.dates and settings.movements.use_running_times):
        return service
    network = with_fitted_times(service.network, running.whole_day())
    timetable = with_workable_blocks(retimed_timetable(service.timetable, service.network, network), network)[0]
    changed = (network.segments[["run_s", "dwell_s"]] != service.network.segments[["run_s", "dwell_s"]]).any(axis=1)
    note = (
        f"The fitted times replace the feed's on {changed.sum():,} of {len(changed):,} segments. The feed's trips keep "
        "their starts, and are compared at the fitted times too."
    )
    rules = complete_rules(settings.rules, network, timetable)
    return ServiceDay(service.day, network, timetable, rules, [*service.notes, note])


def _dates_to_fit(movements: Movements, history: History, day: date, most: int) -> tuple[list[str], list[str]]:
    """Returns the latest recorded dates before the day that are of its kind, or else of any kind, and notes."""
    earlier, kind = [one for one in movements.survey.dates if one < str(day)], history.calendar.kind
    if not earlier:
        return [], [f"No movements were recorded before {day}, so nothing is fitted to them."]
    if alike := [one for one in earlier if kind(date.fromisoformat(one)) == kind(day)]:
        return alike[-most:], []
    return earlier[-most:], [f"No day of the same kind as {day} has movements, so other days stand in."]


def _moves_with_crowds(
    movements: Movements, dates: list[str], history: History, service: ServiceDay, demand: Demand, habits: Habits
) -> pd.DataFrame:
    days: list[pd.DataFrame] = []
    for day in reversed(dates[-DAYS_WITH_CROWDS:]):
        if sum(map(len, days)) < ENOUGH_CROWDS:
            flows = history.counted_flows(date.fromisoformat(day))
            passengers = draw_passengers(demand.flows() if flows is None else flows, service.network, 0, habits)
            places = service.rules.limits.places
            days.append(moves_with_crowds(movements.day(day), service.network, service.timetable, passengers, places))
    return pd.concat(days, ignore_index=True)


def _notes_on_times(running: Running) -> list[str]:
    segments, notes = running.whole_day(), []
    if few := int((segments["runs"] < ENOUGH_RECORDS).sum()):
        notes.append(
            f"{few:,} of {len(segments):,} segments have fewer than {ENOUGH_RECORDS} recorded runs. Their times lean "
            "on the feed's, scaled as on the rest of their line."
        )
    if not segments["dwells"].any():
        notes.append("No call has both an arrival and a departure, so the dwells are taken to be the feed's.")
    return notes


def _notes_on_roughness(fitted: dict[str, float], settings: Settings) -> list[str]:
    given = settings.rough_day.model_fields_set
    groups = {
        "Fitted for rough_day: {}.": [f"{key} {value:g}" for key, value in fitted.items() if key not in given],
        "Your own values under rough_day win over these fitted ones: {}.": [
            f"{key} {value:g}" for key, value in fitted.items() if key in given
        ],
        "The records show too little of these, so they keep their defaults: {}.": [
            key for key in FITTED_SETTINGS if key not in {*fitted, *given}
        ],
    }
    return [sentence.format(", ".join(listed)) for sentence, listed in groups.items() if listed]
