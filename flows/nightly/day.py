"""Which day a night plans."""

from datetime import date, datetime, timedelta

from turnback.settings import Settings
from turnback.support.files.values import parse_clock


def next_service_day(settings: Settings, now: datetime) -> date | None:
    """Returns the next service day, which in the small hours is today. None means the day after the last count."""
    if settings.nightly.day == "after-counts":
        return None
    return (now.replace(tzinfo=None) - timedelta(seconds=parse_clock(settings.ingest.day_starts))).date() + timedelta(1)
