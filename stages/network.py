"""Writes the planned day's network, the feed's timetable for that day, and the complete rules."""

from turnback.gtfs import Feed
from turnback.model.storage import read_json, write_json
from turnback.pipeline.network import read_service_day
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import asked_day
from turnback.stages.screen import show_notes


def run() -> None:
    settings, counted_dates = read_settings(layout.PARAMS), read_json(layout.SPAN)["dates"]
    service = read_service_day(Feed(layout.RAW_FEED), settings, asked_day(), counted_dates)
    day, network, trips = service.day, service.network, service.timetable.trips
    write_json({"date": str(day), "notes": service.notes}, layout.DAY)
    network.save(layout.NETWORK)
    service.timetable.save(layout.TIMETABLE)
    service.rules.save(layout.RULES)
    size = f"{day:%A} {day}: {len(network.lines)} lines, {len(network.stations)} stations, {len(trips)} trips."
    show_notes([size, *service.notes])
