"""Which day a night plans."""

from datetime import date, datetime, timedelta

from turnback.files.values import parse_clock
from turnback.settings import Settings


def next_service_day(settings: Settings, now: datetime) -> date | None:
    """In the small hours, that is today. None stands for the day after the last count."""
    if settings.nightly.day == "after-counts":
        return None
    return (now.replace(tzinfo=None) - timedelta(seconds=parse_clock(settings.ingest.day_starts))).date() + timedelta(1)
