"""Writes the example city's feed and counts."""

from turnback.examples.city import write_city
from turnback.stages import layout


def run() -> None:
    write_city(layout.RAW_FEED, layout.RAW_COUNTS)
