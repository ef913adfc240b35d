"""Gathers the new trips of all planned days, and gives each its id, its block and its train number."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from turnback.gtfs.feed import Feed
from turnback.gtfs.full_feed.days import FeedTrip, PlannedDay, Working
from turnback.gtfs.full_feed.ids import PREFIX, digest, unused
from turnback.gtfs.full_feed.model_trips import ModelTrips, TripRows
from turnback.gtfs.full_feed.spec import Row
from turnback.support.files.values import format_clock


@dataclass(frozen=True)
class NewTrip:
    """A trip that the operator's feed does not have. Its row of trips.txt still lacks the service."""

    rows: TripRows
    days: frozenset[date]


def find_new_trips(feed: Feed, days: list[PlannedDay]) -> list[NewTrip]:
    """Returns the new trips in the order of their ids. A trip that several days share is returned once."""
    trips = feed.sheet("trips")
    taken_ids, taken_blocks = (set(trips.optional(heading).tolist()) for heading in ("trip_id", "block_id"))
    rows_by_id: dict[str, TripRows] = {}
    daily_cells: dict[str, dict[date, Row]] = defaultdict(dict)
    for day in (day for day in days if day.new_trips):
        models, with_block = ModelTrips(feed, day), _trips_with_blocks(day.new_trips)
        numbers = _train_numbers(day, models)
        for trip in day.new_trips:
            rows = models.rows_for(trip)
            trip_id = unused(_trip_id(trip.working, [call["stop_id"] for call in rows.calls]), taken_ids)
            rows_by_id.setdefault(trip_id, rows)
            daily_cells[trip_id][day.day] = {
                "block_id": unused(PREFIX + trip.block_id, taken_blocks) if trip.trip_id in with_block else "",
                "trip_short_name": numbers.get((trip.working.route_id, trip.trip_id), ""),
            }
    return [_new_trip(trip_id, rows_by_id[trip_id], daily_cells[trip_id]) for trip_id in sorted(rows_by_id)]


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


def _new_trip(trip_id: str, rows: TripRows, daily_cells: dict[date, Row]) -> NewTrip:
    """Returns the trip under its id. One row serves all its days, so a cell on which the days disagree is empty."""
    first, *others = daily_cells.values()
    agreed = {heading: cell if all(row[heading] == cell for row in others) else "" for heading, cell in first.items()}
    named = {"trip_id": trip_id}
    rows = TripRows(rows.trip | agreed | named, [call | named for call in rows.calls], rows.has_model)
    return NewTrip(rows, frozenset(daily_cells))
