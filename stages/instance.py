"""Writes everything that a planner needs into one folder."""

from turnback.model import Demand, Network, Plan, Rules
from turnback.model.storage import read_json
from turnback.pipeline.edits import read_edits
from turnback.pipeline.fit import FittedDemand
from turnback.pipeline.instance import build_instance
from turnback.pipeline.network import ServiceDay
from turnback.report.inferred_text import inferred_text
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import has_edits, planned_day
from turnback.stages.screen import show_notes


def run() -> None:
    network, timetable, rules = Network.load(layout.NETWORK), Plan.load(layout.TIMETABLE), Rules.load(layout.RULES)
    service = ServiceDay(planned_day(), network, timetable, rules, read_json(layout.DAY)["notes"])
    fitted = FittedDemand(Demand.load(layout.DEMAND), read_json(layout.FIT)["notes"])
    in_force = layout.IN_FORCE if layout.IN_FORCE.stat().st_size else None
    edits = read_edits(layout.IN_FORCE) if has_edits() else None
    instance = build_instance(service, fitted, read_settings(layout.PARAMS), in_force, edits)
    instance.save(layout.INSTANCE)
    show_notes(note for note in instance.notes if note not in {*service.notes, *fitted.notes})
    show_notes(inferred_text(instance.rules, network))
