"""The file names and settings for Boston's subway, with its gate counts and one day of trains as they ran."""

from typing import Any

FEED, COUNTS = "gtfs", "gates.csv.gz"
MOVEMENTS = ("stop_visits.csv.gz", "trips_performed.csv")
TITLE = (
    "Boston's Red, Orange and Blue lines in February 2014. Counts and movements: the MBTA, as Michael Barry and Brian "
    "Card collected them for mbtaviz/mbtaviz.github.io. The feed is a reconstruction from the trains of 3 February, "
    "and not the operator's timetable."
)
SETTINGS: dict[str, dict[str, Any]] = {"nightly": {"day": "after-counts"}}
