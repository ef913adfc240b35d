"""Recognises the columns of a journey table, and reads its times."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from turnback.errors import InputError, did_you_mean
from turnback.files.dates import date_order, has_clock, parse_timestamp
from turnback.files.sheet import Sheet
from turnback.files.text import fold
from turnback.files.values import parse_clock, parse_decimal
from turnback.settings import IngestSettings

Gate = Literal["entry", "exit"]

GATE_WORDS: dict[Gate, tuple[str, ...]] = {"entry": ("entry", "tap in"), "exit": ("exit", "tap out")}
_STATION_WORDS = ("", " station", " stop", " id", " station id", " stop id", " name", " station name")
_TIME_WORDS = ("time", "timestamp", "datetime")
HEADINGS = {
    "origin": [end + word for end in ("origin", "from", "entry") for word in _STATION_WORDS],
    "destination": [end + word for end in ("destination", "dest", "to", "exit") for word in _STATION_WORDS],
    "date": ["date", "day", "service date", "business date", "travel date", "entry date", "exit date"],
    "time": [f"{gate} {word}" for gate in ("", "start", "entry", "tap in", "exit", "tap out") for word in _TIME_WORDS],
    "hour": ["hour", "hour of day", "entry hour", "exit hour"],
    "count": ["count", "passengers", "journeys", "ridership", "riders", "trips", "pax", "volume"],
}
MAX_BIN_S = 3600

_RANGE = re.compile(r"(\d[\d:]*)\s*(?:-|\u2013|to)\s*\d[\d:]*")


def find_columns(sheet: Sheet, chosen: Mapping[Any, str]) -> dict[str, str]:
    """The heading for each role that the table has."""
    found = {role: heading for role, name in chosen.items() if (heading := sheet.find(name))}
    for role, spellings in HEADINGS.items():
        known = {fold(spelling) for spelling in spellings}
        matches = [name for name in sheet.cells.columns if fold(name) in known and name not in found.values()]
        if role in found or (role in ("time", "hour") and {"time", "hour"} & set(found)):
            continue
        if role in chosen and not matches:
            hint = did_you_mean(chosen[role], sheet.cells.columns) or f" It has {', '.join(sheet.cells.columns)}."
            raise InputError(f'{sheet.name}: no column "{chosen[role]}", which ingest.columns.{role} names.{hint}')
        if len(matches) > 1:
            raise InputError(
                f'{sheet.name}: both "{matches[0]}" and "{matches[1]}" could be the {role}. '
                f"Name one in ingest.columns.{role}."
            )
        found |= dict.fromkeys([role], matches[0]) if matches else {}
    for roles in (["origin"], ["destination"], ["time", "date"], ["count"]):
        if not any(role in found for role in roles):
            raise InputError(
                f"{sheet.name}: no column for the {roles[0]} among {', '.join(sheet.cells.columns)}. "
                f"Add one, or name it in ingest.columns.{roles[0]}."
            )
    return found


def gate_in_heading(columns: Mapping[str, str]) -> Gate | None:
    heading = fold(columns.get("time") or columns.get("hour") or columns["date"])
    return next((gate for gate, words in GATE_WORDS.items() if any(fold(word) in heading for word in words)), None)


def read_times(sheet: Sheet, columns: Mapping[str, str], settings: IngestSettings, zone: ZoneInfo) -> "pd.Series[int]":
    """Each row's local time, in seconds since 1970."""

    def moments(heading: str) -> "pd.Series[int]":
        order = settings.date_order or date_order(sheet.column(heading).unique())
        epoch = datetime(1970, 1, 1)
        return sheet.parse(heading, lambda text: round((parse_timestamp(text, order, zone) - epoch).total_seconds()))

    for role in ("time", "date"):
        is_alone = role == "time" or not {"time", "hour"} & set(columns)
        if role in columns and is_alone and any(map(has_clock, sheet.column(columns[role]).unique()[:1000])):
            return moments(columns[role])
    clock = columns.get("time") or columns.get("hour")
    if clock is None or ("date" not in columns and "time" in columns and "hour" not in columns):
        missing = "time" if clock is None else "date"
        raise InputError(f"{sheet.name}: the rows have no {missing}. Add it, or name it in ingest.columns.{missing}.")
    return moments(columns["date"]) // 86_400 * 86_400 + sheet.parse(clock, _time_of_day)


def usual_step_s(times: "pd.Series[int]") -> int:
    return int(np.gcd.reduce([MAX_BIN_S, *np.diff(np.unique(times))]))


def _time_of_day(text: str) -> int:
    """A clock time, a whole hour, or the start of a range such as 07:00-08:00."""
    start = match[1] if (match := _RANGE.fullmatch(text)) else text
    if re.fullmatch(r"\d\d?([.,]0+)?", start):
        return parse_clock(f"{int(parse_decimal(start))}:00")
    return parse_clock(start)
