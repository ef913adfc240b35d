"""The feed's day, as a network, a timetable to compare with, and complete rules."""

from turnback.gtfs import Feed, complete_rules, read_network
from turnback.model.storage import read_json, write_json
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import asked_day, day_to_plan
from turnback.stages.screen import show_notes


def run() -> None:
    settings, day = read_settings(layout.PARAMS), day_to_plan(asked_day(), read_json(layout.SPAN))
    network, timetable, notes = read_network(Feed(layout.RAW_FEED), day, settings.network)
    rules = complete_rules(settings.rules, network, timetable)
    write_json({"date": str(day), "notes": notes}, layout.DAY)
    network.save(layout.NETWORK)
    timetable.save(layout.TIMETABLE)
    rules.save(layout.RULES)
    size = (
        f"{day:%A} {day}: {len(network.lines)} lines, {len(network.stations)} stations, {len(timetable.trips)} trips."
    )
    show_notes([size, *notes, *rules.inferences()])
