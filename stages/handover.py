"""Writes the operator's whole feed with the planned days put in, and the notice of change."""

from datetime import date

from turnback.gtfs import Feed
from turnback.model import Instance, Plan
from turnback.pipeline.handover import make_notice, write_whole_feed
from turnback.stages import layout
from turnback.stages.screen import show_notes


def run() -> None:
    instance = Instance.load(layout.INSTANCE)
    other_days = {
        date.fromisoformat(gtfs.parent.name): gtfs for gtfs in layout.OTHER_DAYS.glob(f"*/{layout.GTFS.name}")
    }
    show_notes(write_whole_feed(Feed(layout.RAW_FEED), instance.day, layout.GTFS, other_days, layout.FULL_GTFS))
    superseded = layout.SUPERSEDED if layout.SUPERSEDED.stat().st_size else None
    layout.NOTICE.write_bytes(make_notice(Plan.load(layout.PLAN), instance, superseded).encode())
