"""Writes the planned day's demand, which is forecast from the counts before that day."""

from turnback.model import Counts, Network
from turnback.model.storage import write_json
from turnback.pipeline.fit import forecast_demand
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import planned_day
from turnback.stages.screen import show_notes


def run() -> None:
    counts, settings = Counts.load(layout.COUNTS), read_settings(layout.PARAMS)
    fitted = forecast_demand(counts, Network.load(layout.NETWORK), planned_day(), settings)
    fitted.demand.save(layout.DEMAND)
    write_json({"notes": fitted.notes}, layout.FIT)
    show_notes(fitted.notes[len(counts.survey.notes()) :])
