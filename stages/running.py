"""Writes the running times and the roughness that are fitted to the recorded movements."""

from turnback.demand import History
from turnback.model import Counts, Demand
from turnback.model.movements import Movements
from turnback.pipeline.running import fit_running
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.screen import show_notes
from turnback.stages.stored import stored_service_day


def run() -> None:
    service, settings = stored_service_day(), read_settings(layout.PARAMS)
    history = History(Counts.load(layout.COUNTS), service.network, settings.fit)
    running = fit_running(Movements.load(layout.MOVEMENTS), history, service, Demand.load(layout.DEMAND), settings)
    running.save(layout.RUNNING)
    show_notes(running.notes)
