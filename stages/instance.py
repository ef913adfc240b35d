"""Writes everything that a planner needs into one folder."""

from turnback.model import Demand
from turnback.model.storage import read_json
from turnback.pipeline.edits import read_edits
from turnback.pipeline.fit import FittedDemand
from turnback.pipeline.instance import build_instance
from turnback.report.inferred_text import inferred_text
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import has_edits
from turnback.stages.screen import show_notes
from turnback.stages.stored import stored_running, stored_service_day


def run() -> None:
    service, running = stored_service_day(), stored_running()
    fitted = FittedDemand(Demand.load(layout.DEMAND), read_json(layout.FIT)["notes"])
    in_force = layout.IN_FORCE if layout.IN_FORCE.stat().st_size else None
    edits = read_edits(layout.IN_FORCE) if has_edits() else None
    instance = build_instance(service, fitted, read_settings(layout.PARAMS), in_force, edits, running)
    instance.save(layout.INSTANCE)
    shown = {*service.notes, *fitted.notes, *(running.notes if running else ())}
    show_notes(note for note in instance.notes if note not in shown)
    show_notes(inferred_text(instance.rules, instance.network))
