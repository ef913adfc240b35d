"""The planned day's demand, from the counts before it."""

from turnback.demand import History, fit_demand
from turnback.model import Counts, Network
from turnback.model.storage import write_json
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import planned_day
from turnback.stages.screen import show_notes


def run() -> None:
    counts, settings = Counts.load(layout.COUNTS), read_settings(layout.PARAMS)
    demand, notes = fit_demand(History(counts, Network.load(layout.NETWORK), settings.fit), planned_day())
    demand.save(layout.DEMAND)
    write_json({"notes": counts.survey.notes() + notes}, layout.FIT)
    show_notes(notes)
