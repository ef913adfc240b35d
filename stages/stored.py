"""Loads what earlier stages have written, where several stages need it."""

from turnback.model import Network, Plan, Rules
from turnback.model.movements import Running
from turnback.model.storage import read_json
from turnback.pipeline.network import ServiceDay
from turnback.stages import layout
from turnback.stages.day import planned_day


def stored_service_day() -> ServiceDay:
    network, timetable, rules = Network.load(layout.NETWORK), Plan.load(layout.TIMETABLE), Rules.load(layout.RULES)
    return ServiceDay(planned_day(), network, timetable, rules, read_json(layout.DAY)["notes"])


def stored_running() -> Running | None:
    """Returns what the stage `running` has fitted, or None in a workspace without movements."""
    return Running.load(layout.RUNNING) if layout.RAW_MOVEMENTS.exists() and layout.RUNNING.exists() else None
