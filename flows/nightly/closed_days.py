"""Says on which days the metro is closed, so that a night publishes no trains for them."""

from collections.abc import Callable
from datetime import date
from functools import cached_property
from statistics import median

from turnback.gtfs import Feed
from turnback.gtfs.calendar import calendar_of_routes
from turnback.model import Counts
from turnback.settings import Settings
from turnback.stages import layout

RECENT_DAYS = 56
STRAY_SHARE = 0.02
"""Staff pass the gates on closed days too. A day with less than this share of a usual day's entries was closed."""


class ClosedDays:
    """The days without service, by the workspace's feed. `counts` is called only if the feed leaves doubt."""

    def __init__(self, settings: Settings, counts: Callable[[], Counts]) -> None:
        self.calendar, self._counts = calendar_of_routes(Feed(layout.RAW_FEED), settings.network.routes), counts

    def reason(self, day: date) -> str | None:
        """Returns why no trains run on the day, or None if some do, or may.

        A feed that leaves out a day of the week on which passengers are counted is partial, and the metro is open.
        """
        if not (gap := self.calendar.gap_on(day)) or gap.cause == "outside the feed":
            return None
        if gap.cause == "no service":
            return f"{gap.reason}."
        is_open = day.weekday() in self._weekdays_with_passengers
        return None if is_open else f"{gap.reason}, and the counts show no passengers then."

    @cached_property
    def _weekdays_with_passengers(self) -> set[int]:
        counts = self._counts()
        hours = {day: counts.day(str(day)).hours for day in counts.dates[-RECENT_DAYS:]}
        entries = {day: table["passengers"][table["hour"] < 24].sum() for day, table in hours.items()}
        least = STRAY_SHARE * median(list(entries.values()) or [0])
        return {day.weekday() for day in entries if entries[day] > least}
