"""Writes the whole feed as a zip, and says what the user should know of it."""

import zipfile
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path

from turnback.gtfs.feed import Feed
from turnback.gtfs.full_feed.days import PlannedDay, read_planned_days
from turnback.gtfs.full_feed.edits import with_rows, with_services
from turnback.gtfs.full_feed.files import copy_files
from turnback.gtfs.full_feed.new_trips import NewTrip, find_new_trips
from turnback.gtfs.full_feed.services import NewServices


def write_full_feed(feed: Feed, plans: Mapping[date, Path], path: Path) -> list[str]:
    """Writes the operator's feed with the plans' trains in place of its own, and returns notes for the user.

    `plans` gives each planned day's feed, as `export_gtfs` writes it. Only that day's trips on the routes of its
    routes.txt are replaced. The same inputs give the same bytes.
    """
    days = list(read_planned_days(feed, plans))
    new_trips, services = find_new_trips(feed, days), NewServices(feed)
    changed_services = services.for_operator_trips(days)
    trip_rows = [trip.trip_row(services.only_on(trip.days)) for trip in new_trips]

    files, file_notes = copy_files(feed)
    files["trips.txt"] = with_services(files["trips.txt"], changed_services)
    if new_trips:
        files["trips.txt"] = with_rows(files["trips.txt"], trip_rows)
        stop_time_rows = (row for trip in new_trips for row in trip.stop_time_rows())
        files["stop_times.txt"] = with_rows(files["stop_times.txt"], stop_time_rows)
    if services.calendar:
        files["calendar.txt"] = with_rows(files["calendar.txt"], services.calendar)
    if services.calendar_dates:
        has_dates = "calendar_dates" in feed.members and not feed.is_blank(feed.members["calendar_dates"])
        dates = files["calendar_dates.txt"] if has_dates else iter([b"service_id,date,exception_type\n"])
        files["calendar_dates.txt"] = with_rows(dates, services.calendar_dates)
    _write_zip(files, path)
    return [*_notes(feed, days, new_trips, changed_services), *file_notes]


def _write_zip(files: Mapping[str, Iterator[bytes]], path: Path) -> None:
    """Zips the files a chunk at a time, with neither the clock's time nor the operating system's marks."""
    with zipfile.ZipFile(path, "w") as archive:
        for name in sorted(files):
            member = zipfile.ZipInfo(name)
            member.create_system, member.external_attr, member.compress_type = 3, 0o644 << 16, zipfile.ZIP_DEFLATED
            with archive.open(member, "w") as stream:
                stream.writelines(files[name])


def _notes(feed: Feed, days: list[PlannedDay], new_trips: list[NewTrip], changed: Mapping[str, str]) -> Iterator[str]:
    if added := [str(day.day) for day in days if not day.running_services]:
        yield (
            f"The whole feed runs trains on {', '.join(added)}, when the operator's feed has none on the planned "
            "routes. Other routes, and any dates in feed_info.txt, stay as they were."
        )
    if unlike := [trip.trip_id for trip in new_trips if not trip.borrowed.has_model]:
        yield (
            "New trips have no shape where no trip of the operator on their route calls at all their stations: "
            f"{len(unlike):,} in all, such as {unlike[0]}."
        )
    transfers = feed.sheet("transfers")
    names_trip = transfers.optional("from_trip_id").isin(changed) | transfers.optional("to_trip_id").isin(changed)
    if count := int(names_trip.sum()):
        yield f"Rows of transfers.txt for trips that a plan replaces do not pass to the new trips: {count:,}."
