"""The feed's day, as a network, a timetable to compare with, and complete rules."""

from datetime import date

from turnback.build import default_day
from turnback.demand.expected import no_counts_before
from turnback.gtfs import Feed, complete_rules, read_network
from turnback.model.storage import read_json, write_json
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import asked_day
from turnback.stages.screen import show_notes


def run() -> None:
    settings, feed, span = read_settings(layout.PARAMS), Feed(layout.RAW_FEED), read_json(layout.SPAN)
    day = asked_day() or default_day(span["dates"], feed, settings)
    if not span["has_average_day"] and str(day) <= span["dates"][0]:
        raise no_counts_before(day, date.fromisoformat(span["dates"][0]))
    network, timetable, notes = read_network(feed, day, settings.network)
    rules = complete_rules(settings.rules, network, timetable)
    write_json({"date": str(day), "notes": notes}, layout.DAY)
    network.save(layout.NETWORK)
    timetable.save(layout.TIMETABLE)
    rules.save(layout.RULES)
    size = (
        f"{day:%A} {day}: {len(network.lines)} lines, {len(network.stations)} stations, {len(timetable.trips)} trips."
    )
    show_notes([size, *notes, *rules.inferences()])
