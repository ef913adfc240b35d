"""Recognises a table of movements by its headings, and says which column holds what."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from turnback.errors import InputError
from turnback.settings import MovementSettings
from turnback.support.files.containers import open_tables
from turnback.support.files.table import Table
from turnback.support.files.text import IsKnown, fold

HEADINGS = {
    "train": "trip_id_performed, trip_id, trip, train_id, train, train_number, train_no, run, vehicle_id, vehicle, "
    "Zug, Zugnummer, Fahrt, tren, treno, trem",
    "station": "stop_id, station_id, station, station_name, station_code, stop, stop_name, location, "
    "Halt, Haltestelle, Bahnhof, gare, estación, estação, stazione",
    "arrival": "actual_arrival_time, actual_arrival, arrival_time, arrival, arrived, arr, "
    "Ankunft, arrivée, llegada, chegada, arrivo",
    "departure": "actual_departure_time, actual_departure, departure_time, departure, departed, dep, "
    "Abfahrt, départ, salida, partida, partenza",
    "time": "actual_time, time, timestamp, datetime, Ist, Zeit, heure, hora, ora",
    "service_date": "service_date, service_day, operating_date, operating_day, Betriebstag",
    "date": "date, day, Datum, fecha, data",
    "sequence": "trip_stop_sequence, stop_sequence, sequence",
    "line": "route_id, route, line_id, line, Linie, ligne, línea, linha",
    "trip_type": "trip_type",
    "status": "schedule_relationship",
}
"""The headings that give a column each role. Of several in one table, the first here counts."""
TIMES = ("arrival", "departure", "time")
_SPELLINGS = {role: [fold(heading) for heading in headings.split(", ")] for role, headings in HEADINGS.items()}
_KNOWN = {spelling for spellings in _SPELLINGS.values() for spelling in spellings} | {"direction", "directionid"}
_TIDES_TRIP = fold("trip_id_performed")
_OF_OTHER_TIDES_TABLES = {fold(heading) for heading in ("stop_id", "event_timestamp", "transaction_id")}


@dataclass(frozen=True)
class MovementColumns:
    """The header of one table of movements."""

    header_row: int
    roles: dict[str, str]
    """The heading of each role that the table has."""
    is_certain: bool
    """Whether the table can be nothing but movements. A table with further columns might hold counts."""

    @property
    def lists_calls(self) -> bool:
        """Whether the table has a row for each call. If not, it is TIDES's trips_performed."""
        return "station" in self.roles


def movement_tables(path: Path, name: str, settings: MovementSettings, is_known: IsKnown | None) -> Iterator[Table]:
    """Yields the tables of a file. `is_known` says whether a word is a station, which helps to find the encoding."""
    return open_tables(path, name, lambda cell: _is_heading(cell, settings), is_known)


def find_columns(table: Table, settings: MovementSettings) -> MovementColumns:
    """Returns the table's columns, or raises InputError if it lacks one that movements need."""
    header_row = table.header_row(lambda cell: _is_heading(cell, settings))
    headings = {fold(heading): heading for heading in table.top[header_row] if heading}
    named: dict[str, str] = {
        role: headings[fold(name)] for role, name in settings.columns.items() if fold(name) in headings
    }
    free = {folded: heading for folded, heading in headings.items() if heading not in named.values()}
    found = {role: [free[one] for one in spellings if one in free] for role, spellings in _SPELLINGS.items()}
    roles = {role: matches[0] for role, matches in found.items() if matches} | named
    lists_trips = _TIDES_TRIP in headings and "service_date" in roles and "station" not in roles
    if lists_trips and not _OF_OTHER_TIDES_TABLES & headings.keys():
        return MovementColumns(header_row, {role: roles[role] for role in roles if role not in TIMES}, is_certain=True)
    if "arrival" in roles or "departure" in roles:
        roles.pop("time", None)
    for role, choices in (("train", ["train"]), ("station", ["station"]), ("time", TIMES)):
        if not any(choice in roles for choice in choices):
            raise InputError(
                f"{table.name}: no column gives the {role} of each call. Head it {role}, or name it in "
                f"movements.columns, as {{{role}: HEADING}}."
            )
    is_stop_visits = _TIDES_TRIP in headings and any(folded.startswith("actual") for folded in headings)
    is_named = bool(named) and len(named) == len(settings.columns)
    return MovementColumns(header_row, roles, is_stop_visits or is_named or headings.keys() <= _KNOWN)


def _is_heading(cell: str, settings: MovementSettings) -> bool:
    return fold(cell) in _KNOWN or fold(cell) in map(fold, settings.columns.values())
