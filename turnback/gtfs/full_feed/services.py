"""Adds the services that take planned days from the operator's trips, and give them to new trips.

No service of the operator is changed, since buses and fares may use it too.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date

from turnback.gtfs.feed import Feed
from turnback.gtfs.full_feed.days import PlannedDay
from turnback.gtfs.full_feed.ids import PREFIX, digest, unused
from turnback.gtfs.full_feed.spec import Row, standard_rows
from turnback.support.files.sheet import Sheet

ADDED, REMOVED = "1", "2"
"""The values of exception_type."""


class NewServices:
    """The rows to add to calendar.txt and calendar_dates.txt. They grow as services are asked for."""

    def __init__(self, feed: Feed) -> None:
        self.calendar: list[Row] = []
        self.calendar_dates: list[Row] = []
        self._feed = feed
        self._ids: dict[object, str] = {}
        self._weeks = _rows_by_service(feed.sheet("calendar"))
        self._dates = _rows_by_service(feed.sheet("calendar_dates"))
        self._taken = {*self._weeks, *self._dates, *feed.sheet("trips").column("service_id").unique()}

    def only_on(self, days: Collection[date]) -> str:
        """Returns the id of a service that runs on these days alone."""
        return self._service(dict.fromkeys(days, ADDED))

    def for_operator_trips(self, days: list[PlannedDay]) -> dict[str, str]:
        """Returns the new service_id by trip_id, for each trip of the operator whose days the plans change."""
        trips = self._feed.sheet("trips")
        trips = trips.where(trips.column("route_id").isin({route for day in days for route in day.operator.routes}))
        services = {}
        for trip_id, route, service in zip(*map(trips.column, ("trip_id", "route_id", "service_id")), strict=True):
            exceptions = {
                day.day: ADDED if trip_id in day.kept else REMOVED
                for day in days
                if route in day.operator.routes and (trip_id in day.kept) != (service in day.running_services)
            }
            if exceptions:
                services[trip_id] = self._service(exceptions, copy_of=service)
        return services

    def _service(self, exceptions: Mapping[date, str], copy_of: str | None = None) -> str:
        """Returns the id of a service with these exceptions, on top of the days of the service `copy_of`."""
        key = (copy_of, *sorted(exceptions.items()))
        if key not in self._ids:
            dates = {f"{day:%Y%m%d}": kind for day, kind in sorted(exceptions.items())}
            label = min(dates) if copy_of is None else copy_of
            self._ids[key] = unused(f"{PREFIX}{label}-{digest(copy_of, dates)}", self._taken)
            named = {"service_id": self._ids[key]}
            if copy_of is not None:
                self.calendar += [row | named for row in self._weeks.get(copy_of, [])]
                self.calendar_dates += [row | named for row in self._dates.get(copy_of, []) if row["date"] not in dates]
            self.calendar_dates += [named | {"date": day, "exception_type": kind} for day, kind in dates.items()]
        return self._ids[key]


def _rows_by_service(sheet: Sheet) -> dict[str, list[Row]]:
    rows: dict[str, list[Row]] = defaultdict(list)
    for row in standard_rows(sheet.cells):
        rows[row["service_id"]].append(row)
    return dict(rows)
