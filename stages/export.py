"""Writes the plan as GTFS, if the plan passes the checker."""

from turnback.model import Instance, Plan
from turnback.pipeline.export import checked_gtfs
from turnback.stages import layout


def run() -> None:
    layout.GTFS.write_bytes(checked_gtfs(Plan.load(layout.PLAN), Instance.load(layout.INSTANCE)))
