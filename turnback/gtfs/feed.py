"""Opens a GTFS feed, in a folder or a zip, and reads its files."""

import zipfile
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO
from zoneinfo import ZoneInfo, available_timezones

import pandas as pd

from turnback.errors import InputError, did_you_mean
from turnback.support.files.delimited import parse_blocks, parse_sheet
from turnback.support.files.sheet import Sheet, is_among
from turnback.support.files.text import BLOCK_BYTES, refuse_if_large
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
OPTIONAL_FILES = ("calendar", "calendar_dates", "frequencies", "transfers")
RAIL_ROUTE_TYPES = {0, 1, 2, 5, 7, 12, *range(100, 118), *range(400, 406), *range(900, 907)}


class Feed:
    """A GTFS feed. A file is read when it is first asked for, by its name without `.txt`."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder. Give a GTFS feed, as a zip or a folder.")
        self.path = path
        self.members = self._find_members()
        self._sheets: dict[str, Sheet] = {}
        self._stop_times: dict[frozenset[str], Sheet] = {}
        if not self.members and path.is_dir() and len(inner := list(path.glob("*.zip"))) == 1:
            self.path = inner[0]
            self.members = self._find_members()
        for name in ("agency", "stops", "routes", "trips", "stop_times"):
            if name not in self.members:
                raise InputError(f"{path}: the feed has no {name}.txt. Add it, or give a whole GTFS feed.")

    def sheet(self, name: str) -> Sheet:
        """Returns a file's cells as text, without repeated rows. An optional file that is missing has no rows.

        The whole file is kept in memory. For stop_times.txt, which can have millions of rows, use `stop_times`.
        """
        if name not in self._sheets:
            self._sheets[name] = _joined(self.blocks(name))
        return self._sheets[name]

    def stop_times(self, routes: Collection[str]) -> Sheet:
        """Returns stop_times.txt without the trips of routes that neither run on rails nor are among `routes`.

        Most of a city's rows are its buses'. Rows of trips that trips.txt lacks stay, so that they can be refused.
        """
        wanted = frozenset({*routes, *self.route_ids(None)})
        if wanted not in self._stop_times:
            trips = self.sheet("trips")
            others = trips.column("trip_id")[~trips.column("route_id").isin(wanted)]
            self._stop_times[wanted] = self.rows("stop_times", lambda block: ~is_among(block.column("trip_id"), others))
        return self._stop_times[wanted]

    def rows(self, name: str, keep: "Callable[[Sheet], pd.Series[bool]]") -> Sheet:
        """Returns the rows of a file that `keep` marks in each block, without ever holding the whole file."""
        return _joined(block.where(keep(block)) for block in self.blocks(name))

    def blocks(self, name: str) -> Iterator[Sheet]:
        """Yields a file's rows in one block or more. Raises InputError if the file lacks a column that is needed."""
        headings = REQUIRED_COLUMNS[name]
        if name not in self.members or (name in OPTIONAL_FILES and self.is_blank(self.members[name])):
            yield parse_sheet(",".join(headings).encode(), f"{name}.txt", headings)
            return
        for block in parse_blocks(partial(self.open, self.members[name]), f"{name}.txt", headings):
            for heading in headings:
                if heading not in CONDITIONAL_COLUMNS:
                    block.column(heading)
            yield block

    def check_files(self) -> None:
        """Raises InputError unless every file that Turnback uses can be read as a table with its columns."""
        for name in self.members:
            for _ in self.blocks(name):
                pass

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
        if (wrong := ~is_among(ids, known)).any():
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

    def file_names(self) -> list[str]:
        """Returns the path within the feed of every file, known or not, in order."""
        try:
            if self.path.is_dir():
                return sorted(file.name for file in self.path.iterdir() if not file.is_dir())
            with zipfile.ZipFile(self.path) as archive:
                return sorted({name for name in archive.namelist() if not name.endswith(("/", "\\"))})
        except (OSError, zipfile.BadZipFile) as error:
            raise InputError(f"{self.path}: not a zip or a folder that can be read. Copy the feed again.") from error

    @contextmanager
    def open(self, member: str) -> Iterator[IO[bytes]]:
        """Opens one of `file_names`. Raises InputError if the file is too large, is damaged, or cannot be read."""
        try:
            if self.path.is_dir():
                refuse_if_large((self.path / member).stat().st_size, member)
                with (self.path / member).open("rb") as file:
                    yield file
            else:
                with zipfile.ZipFile(self.path) as archive, archive.open(member) as stream:
                    refuse_if_large(archive.getinfo(member).file_size, member)
                    yield stream
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(f"{self.path}: {member} cannot be unpacked ({error}). Zip the feed again.") from error
        except OSError as error:
            raise InputError(f"{self.path / member}: cannot be read ({error.strerror}). Check the path.") from error

    def chunks(self, member: str) -> Iterator[bytes]:
        """Yields the bytes of one of `file_names`, a part at a time."""
        with self.open(member) as stream:
            yield from iter(partial(stream.read, BLOCK_BYTES), b"")

    def is_blank(self, member: str) -> bool:
        """Returns whether one of `file_names` holds nothing but spaces and line ends."""
        return all(chunk.isspace() for chunk in self.chunks(member))

    def _find_members(self) -> dict[str, str]:
        """Returns the path of each known file within the feed, by name. A zip often holds the files in a folder."""
        members: dict[str, str] = {}
        for name in self.file_names():
            file = PurePosixPath(name.lower().replace("\\", "/"))
            is_table = file.suffix in (".txt", ".csv") and file.stem in REQUIRED_COLUMNS
            if is_table and members.setdefault(file.stem, name) != name:
                raise InputError(f"{self.path}: it holds both {members[file.stem]} and {name}. Keep one.")
        return members


def _joined(blocks: Iterable[Sheet]) -> Sheet:
    """Returns the blocks of a file as one sheet, without repeated rows."""
    sheets = list(blocks)
    cells = pd.concat(sheet.cells for sheet in sheets)
    return Sheet(sheets[0].name, cells[~cells.duplicated()])


def _zone_name(text: str) -> str:
    zones = {zone.lower(): zone for zone in sorted(available_timezones())}
    if text.lower() not in zones:
        raise ValueError(
            f'"{text}" is no time zone.{did_you_mean(text, zones.values()) or " Write it as Europe/Rome."}'
        )
    return zones[text.lower()]
