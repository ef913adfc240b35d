"""The file names and settings for BART in San Francisco, with its feed and an average weekday of July 2018."""

from typing import Any

FEED = "gtfs-2018.zip"
COUNTS = "journeys-july-2018.parquet"
"""Journeys by pair of stations and hour of exit. They are dated 10 July, so a run plans Wednesday 11 July 2018."""
TITLE = (
    "BART. Feed and ridership: San Francisco Bay Area Rapid Transit District, by way of interline-io/transitland-lib, "
    "jake-edelen/bart-ridership-dash and sudo-joseph/bart-ridership-react. The journeys are an average weekday of July "
    "2018, fitted to BART's matrix and hourly totals."
)
SETTINGS: dict[str, dict[str, Any]] = {"nightly": {"day": "after-counts"}}
