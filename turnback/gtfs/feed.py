"""Opens a GTFS feed, in a folder or a zip, and reads its files."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from zoneinfo import ZoneInfo, available_timezones

import pandas as pd

from turnback.errors import InputError, did_you_mean
from turnback.support.files.delimited import parse_sheet
from turnback.support.files.sheet import Sheet
from turnback.support.files.text import read_bytes, refuse_if_large, unpack
from turnback.support.files.values import parse_whole

REQUIRED_COLUMNS = {
    "agency": ("agency_name", "agency_url", "agency_timezone"),
    "stops": ("stop_id", "stop_name", "stop_lat", "stop_lon"),
    "routes": ("route_id", "route_type"),
    "trips": ("route_id", "service_id", "trip_id"),
    "stop_times": ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"),
    "calendar": ("service_id", "start_date", "end_date"),
    "calendar_dates": ("service_id", "date", "exception_type"),
    "frequencies": ("trip_id", "start_time", "end_time", "headway_secs"),
    "transfers": ("from_stop_id", "to_stop_id"),
    "turnback_duties": ("train_id", "trip_id", "material"),
    "turnback_empty_runs": ("trip_id", "from_station", "to_station", "leave_s", "arrive_s"),
}
CONDITIONAL_COLUMNS = {"from_stop_id", "to_stop_id"}
"""Columns of REQUIRED_COLUMNS that help to find the header, but may be missing, as only some rows need them."""
RAIL_ROUTE_TYPES = {0, 1, 2, 5, 7, 12, *range(100, 118), *range(400, 406), *range(900, 907)}


class Feed:
    """A GTFS feed. A file is read when it is first asked for, by its name without `.txt`."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder. Give a GTFS feed, as a zip or a folder.")
        self.path = path
        self.members = self._find_members()
        self._sheets: dict[str, Sheet] = {}
        if not self.members and path.is_dir() and len(inner := list(path.glob("*.zip"))) == 1:
            self.path = inner[0]
            self.members = self._find_members()
        for name in ("agency", "stops", "routes", "trips", "stop_times"):
            if name not in self.members:
                raise InputError(f"{path}: the feed has no {name}.txt. Add it, or give a whole GTFS feed.")

    def sheet(self, name: str) -> Sheet:
        """Returns a file's cells as text, without repeated rows. An optional file that is missing has no rows."""
        if name not in self._sheets:
            content = self._content(name) if name in self.members else b""
            if not content.strip() and name in ("calendar", "calendar_dates", "frequencies", "transfers"):
                content = ",".join(REQUIRED_COLUMNS[name]).encode()
            sheet = parse_sheet(content, f"{name}.txt", REQUIRED_COLUMNS[name])
            for heading in REQUIRED_COLUMNS[name]:
                if heading not in CONDITIONAL_COLUMNS:
                    sheet.column(heading)
            self._sheets[name] = Sheet(sheet.name, sheet.cells[~sheet.cells.duplicated()])
        return self._sheets[name]

    def keyed(self, name: str, key: str) -> Sheet:
        """Returns a file, and raises InputError unless each row has a different id in the column `key`."""
        sheet = self.sheet(name)
        ids = sheet.column(key)
        if (wrong := ids.duplicated() | (ids == "")).any():
            sheet.fail(wrong, f'{key}: "{ids[wrong].iloc[0]}" is empty or appears twice. Give each row its own id.')
        return sheet

    def linked(self, sheet: Sheet, key: str, target: str) -> "pd.Series[str]":
        """Returns the sheet's column `key`, and raises InputError unless each id in it is in the file `target`."""
        ids, known = sheet.column(key), self.keyed(target, key).column(key)
        if (wrong := ~ids.isin(known)).any():
            first = ids[wrong].iloc[0]
            sheet.fail(wrong, f'{key}: "{first}" is not in {target}.txt.{did_you_mean(first, known) or " Add it."}')
        return ids

    def route_ids(self, chosen: Sequence[str] | None) -> list[str]:
        """Returns the chosen route_ids in the feed's order, or those of all rail routes if none are chosen."""
        routes = self.keyed("routes", "route_id")
        ids = routes.column("route_id")
        for route in chosen or ():
            if route not in set(ids):
                hint = did_you_mean(route, ids) or f" It has {', '.join(ids[:20])}."
                raise InputError(f'network.routes: routes.txt has no route_id "{route}".{hint}')
        if chosen:
            return list(ids[ids.isin(chosen)])
        return list(ids[routes.parse("route_type", parse_whole).isin(RAIL_ROUTE_TYPES)])

    def time_zone(self) -> ZoneInfo:
        """Returns the time zone of the feed's first agency."""
        agency = self.sheet("agency")
        if agency.cells.empty:
            raise InputError("agency.txt: it names no agency. Add one, with its time zone.")
        return ZoneInfo(agency.parse("agency_timezone", _zone_name).iloc[0])

    def _find_members(self) -> dict[str, str]:
        """Returns the path of each known file within the feed, by name. A zip often holds the files in a folder."""
        try:
            if self.path.is_dir():
                names = sorted(file.name for file in self.path.iterdir())
            else:
                with zipfile.ZipFile(self.path) as archive:
                    names = sorted(archive.namelist())
        except (OSError, zipfile.BadZipFile) as error:
            raise InputError(f"{self.path}: not a zip or a folder that can be read. Copy the feed again.") from error
        members: dict[str, str] = {}
        for name in names:
            file = PurePosixPath(name.lower().replace("\\", "/"))
            is_table = file.suffix in (".txt", ".csv") and file.stem in REQUIRED_COLUMNS
            if is_table and members.setdefault(file.stem, name) != name:
                raise InputError(f"{self.path}: it holds both {members[file.stem]} and {name}. Keep one.")
        return members

    def _content(self, name: str) -> bytes:
        member = self.members[name]
        if self.path.is_dir():
            return read_bytes(self.path / member)
        try:
            with zipfile.ZipFile(self.path) as archive, archive.open(member) as stream:
                refuse_if_large(archive.getinfo(member).file_size, member)
                return unpack(stream, member)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(f"{self.path}: {member} cannot be unpacked ({error}). Zip the feed again.") from error


def _zone_name(text: str) -> str:
    zones = {zone.lower(): zone for zone in sorted(available_timezones())}
    if text.lower() not in zones:
        raise ValueError(
            f'"{text}" is no time zone.{did_you_mean(text, zones.values()) or " Write it as Europe/Rome."}'
        )
    return zones[text.lower()]
