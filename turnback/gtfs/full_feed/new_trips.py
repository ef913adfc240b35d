"""Gathers the new trips of all planned days, and gives each its id, its times, its block and its train number."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from itertools import groupby

from turnback.gtfs.feed import Feed
from turnback.gtfs.full_feed.days import PlannedDay
from turnback.gtfs.full_feed.ids import PREFIX, digest, unused
from turnback.gtfs.full_feed.model_trips import BorrowedRows, ModelTrips
from turnback.gtfs.full_feed.spec import Row
from turnback.gtfs.full_feed.timetables import FeedTrip, Working
from turnback.support.files.values import format_clock

_clock = cache(format_clock)


@dataclass(frozen=True)
class NewTrip:
    """A trip that the operator's feed does not have."""

    trip_id: str
    working: Working
    borrowed: BorrowedRows
    days: dict[date, Row] = field(default_factory=dict)
    """The days on which the trip runs, each with that day's block_id and trip_short_name."""

    def trip_row(self, service_id: str) -> Row:
        """Returns the row of trips.txt. It serves all the trip's days, so a cell on which they disagree is empty."""
        first, *rest = self.days.values()
        agreed = {heading: cell if all(row[heading] == cell for row in rest) else "" for heading, cell in first.items()}
        ids = {"route_id": self.working.route_id, "service_id": service_id, "trip_id": self.trip_id}
        return self.borrowed.trip | agreed | ids

    def stop_time_rows(self) -> Iterator[Row]:
        """Yields the rows of stop_times.txt, with the plan's times and boarding flags. A flag of 0 may stay empty."""
        working = self.working
        for at, call in enumerate(self.borrowed.calls):
            row = call | {
                "trip_id": self.trip_id,
                "arrival_time": _clock(working.arrive_s[at]),
                "departure_time": _clock(working.leave_s[at]),
                "stop_sequence": str(at + 1),
            }
            if at < len(working.pickup_types) and (working.pickup_types[at] or call.get("pickup_type")):
                row["pickup_type"] = str(working.pickup_types[at])
            if at > 0 and (working.drop_off_types[at - 1] or call.get("drop_off_type")):
                row["drop_off_type"] = str(working.drop_off_types[at - 1])
            yield row


def find_new_trips(feed: Feed, days: list[PlannedDay]) -> list[NewTrip]:
    """Returns the new trips in the order of their ids. A trip that several days share is returned once."""
    trips = feed.sheet("trips")
    taken_ids, taken_blocks = (set(trips.optional(heading).tolist()) for heading in ("trip_id", "block_id"))
    new_trips: dict[str, NewTrip] = {}
    for day, models in _with_models(days):
        with_block, numbers = _trips_with_blocks(day.new_trips), _train_numbers(day, models)
        for trip in day.new_trips:
            borrowed = models.rows_for(trip)
            trip_id = unused(_trip_id(trip.working, [call["stop_id"] for call in borrowed.calls]), taken_ids)
            new_trips.setdefault(trip_id, NewTrip(trip_id, trip.working, borrowed)).days[day.day] = {
                "block_id": unused(PREFIX + trip.block_id, taken_blocks) if trip.trip_id in with_block else "",
                "trip_short_name": numbers.get((trip.working.route_id, trip.trip_id), ""),
            }
    return [new_trips[trip_id] for trip_id in sorted(new_trips)]


def _with_models(days: list[PlannedDay]) -> Iterator[tuple[PlannedDay, ModelTrips]]:
    """Yields each day that has new trips, with its models. Successive days with one timetable share them."""
    for operator_trips, group in groupby((day for day in days if day.new_trips), lambda day: day.operator_trips):
        like_days = list(group)
        models = ModelTrips(like_days[0].operator, operator_trips)
        yield from ((day, models) for day in like_days)


def _trip_id(working: Working, stop_ids: list[str]) -> str:
    """Returns an id such as red-061500-1f0c9a2e: the route, the departure, and a digest of the calls.

    Real-time feeds hold on to these ids, so a later release must make the same ones.
    """
    calls = (stop_ids, working.arrive_s, working.leave_s, working.pickup_types, working.drop_off_types)
    departure = format_clock(working.leave_s[0]).replace(":", "")
    return f"{working.route_id}-{departure}-{digest(working.route_id, *calls)}"


def _trips_with_blocks(trips: list[FeedTrip]) -> set[str]:
    """Returns the ids of the trips that have a train, and do not start before the train's previous trip has ended.

    A timetable that was edited by hand may give a train two trips at once, which GTFS forbids within a block.
    """
    free_s: dict[str, int] = {}
    workable = set()
    for trip in sorted(trips, key=lambda trip: trip.working.arrive_s[0]):
        if trip.block_id and trip.working.arrive_s[0] >= free_s.get(trip.block_id, 0):
            workable.add(trip.trip_id)
            free_s[trip.block_id] = trip.working.leave_s[-1]
    return workable


def _train_numbers(day: PlannedDay, models: ModelTrips) -> dict[tuple[str, str], str]:
    """Returns trip_short_name by route and trip_id for the operator's trips that the plan may have retimed."""
    return {
        (trip.working.route_id, trip.trip_id): models.trips[trip.trip_id].get("trip_short_name", "")
        for trip in day.operator_trips
        if trip.trip_id not in day.kept
    }
