"""The plan as GTFS, if it passes the checker."""

from turnback.model import Instance, Plan
from turnback.score import checked_gtfs
from turnback.stages import layout


def run() -> None:
    layout.GTFS.write_bytes(checked_gtfs(Plan.load(layout.PLAN), Instance.load(layout.INSTANCE)))
