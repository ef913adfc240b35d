"""Reads a GTFS feed into a network, a timetable and rules, and writes a plan as a GTFS feed."""

from turnback.gtfs.export import export_gtfs
from turnback.gtfs.feed import Feed
from turnback.gtfs.network import read_network, read_plan
from turnback.gtfs.rules import complete_rules
from turnback.gtfs.stations import read_stations

__all__ = ["Feed", "complete_rules", "export_gtfs", "read_network", "read_plan", "read_stations"]
