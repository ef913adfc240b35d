"""Which service day a night is for. That follows from the time for which the night was scheduled."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Self
from zoneinfo import ZoneInfo

from turnback.errors import InputError
from turnback.flows.server.prefect_internals import next_cron_time
from turnback.gtfs import Feed
from turnback.settings import NightlySettings
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.support.files.values import parse_clock

YEARS = range(1970, 3000)
FEED_ZONE = ""
"""Stands for the feed's time zone, before the feed is read."""
SECOND = timedelta(seconds=1)


@dataclass(frozen=True)
class Scheduled:
    """When a night was due. A time without a zone is the time on the feed's clocks."""

    at: datetime
    crons: dict[str, str]
    """The schedule by its time zone, if a deployment gives one. It takes the place of `nightly.cron`."""


@dataclass(frozen=True)
class NightClock:
    """The schedule of nights, and the service day of each. A night is known by that day."""

    cron: str
    zone: str
    day_starts_s: int

    @classmethod
    def of_workspace(cls, crons: dict[str, str]) -> Self:
        settings, zone = read_settings(layout.PARAMS), Feed(layout.RAW_FEED).time_zone().key
        cron = crons.get(zone) or crons.get(FEED_ZONE) or settings.nightly.cron
        if not next_cron_time(cron, datetime.now()):
            cron = NightlySettings().cron  # Only the service refuses a wrong schedule.
        return cls(cron, zone, parse_clock(settings.ingest.day_starts))

    def next_service_day(self, scheduled: datetime) -> date:
        """Returns the first service day that starts after this time. In the small hours, that is the same date."""
        return (self._on_the_clock(scheduled) - timedelta(seconds=self.day_starts_s)).date() + timedelta(1)

    def day_of_next_night(self, now: datetime) -> date:
        """Returns the service day of the first night that is still to come."""
        return self.next_service_day(next_cron_time(self.cron, self._on_the_clock(now)) or now)

    def night_for(self, day: date) -> datetime | None:
        """Returns the time on the clock of the first night for this service day, or None if the schedule has none."""
        starts = datetime.combine(day, time()) + timedelta(seconds=self.day_starts_s)
        return self._due_between(starts - timedelta(1), starts)

    def _on_the_clock(self, moment: datetime) -> datetime:
        """Returns the time on the feed's clocks, without a zone.

        When the clocks go forward, Prefect runs a night of 02:30 at 03:30, and cron runs it at 03:00. Both may lie in
        the next service day, so such a night gets the time that it has in the schedule.
        """
        if moment.tzinfo is None:
            return moment
        # Prefect's times may be of a subclass with its own arithmetic.
        zone, moment = ZoneInfo(self.zone), datetime.fromtimestamp(moment.timestamp(), UTC)
        shown = moment.astimezone(zone).replace(tzinfo=None)
        old_offset = (moment - timedelta(hours=3)).astimezone(zone).utcoffset() or timedelta()
        unchanged = moment.replace(tzinfo=None) + old_offset
        if _is_skipped(unchanged, zone):
            due = unchanged - (shown - unchanged)
            while (later := self._due_between(due + SECOND, shown)) is not None:
                if _is_skipped(due := later, zone):
                    return due
        return shown

    def _due_between(self, start: datetime, end: datetime) -> datetime | None:
        due = next_cron_time(self.cron, start - SECOND)
        return due if due and due < end else None


def _is_skipped(clock_time: datetime, zone: ZoneInfo) -> bool:
    """Returns whether the clocks jump over this time."""
    return clock_time.replace(tzinfo=zone).astimezone(UTC).astimezone(zone).replace(tzinfo=None) != clock_time


def parse_scheduled_time(text: str) -> datetime:
    """Parses the time that the user gave for a night."""
    try:
        if (scheduled := datetime.fromisoformat(text.strip())).year in YEARS:
            return scheduled
    except ValueError:
        pass
    raise InputError(f'--as-of: "{text}" is no date and time. Write it as 2030-03-19T01:30, in the feed\'s time zone.')
