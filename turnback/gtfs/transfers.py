"""Reads the rows of transfers.txt: those about changes on foot, and those that link two trips of one train."""

from enum import IntEnum

import numpy as np
import pandas as pd

from turnback.gtfs.feed import Feed
from turnback.model.schemas import SEGMENT
from turnback.support.files.sheet import Sheet
from turnback.support.files.values import parse_whole

LONGEST_WALK_S = 3600


class TransferType(IntEnum):
    """The values of transfer_type."""

    RECOMMENDED = 0
    TIMED = 1
    TAKES_TIME = 2
    FORBIDDEN = 3
    STAY_ABOARD = 4
    ALL_ALIGHT = 5


def read_transfers(feed: Feed, stations: pd.DataFrame, stops: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Returns the rows about changes on foot between stations of the network, and notes for the user.

    The columns are `kind`, `walk_s`, `is_for_trips`, `from_station`, `from_stop`, `from_line` and the same three with
    `to_`. A line is empty in a row for all lines. The times of rows for other stations are not read.
    """
    sheet = feed.sheet("transfers")
    kind = _kinds(sheet)
    is_on_foot = kind <= TransferType.FORBIDDEN
    sheet = sheet.where(is_on_foot)
    station_of = {station: station for station in stations["station_id"]} | dict(
        stops[["stop_id", "station_id"]].to_numpy()
    )
    transfers = pd.DataFrame({"kind": kind[is_on_foot]})
    for end in ("from", "to"):
        stop = sheet.column(f"{end}_stop_id") if len(sheet.cells) else sheet.optional(f"{end}_stop_id")
        transfers[f"{end}_stop"], transfers[f"{end}_station"] = stop, stop.map(station_of).astype("str")
        transfers[f"{end}_line"] = sheet.optional(f"{end}_route_id")
    transfers["is_for_trips"] = (sheet.optional("from_trip_id") != "") | (sheet.optional("to_trip_id") != "")
    is_on_network = transfers[SEGMENT].isin(list(stations["station_id"])).all(axis=1)
    sheet, transfers = sheet.where(is_on_network), transfers[is_on_network]
    walk_s = sheet.parse("min_transfer_time", _walk_s) if sheet.find("min_transfer_time") else np.nan
    notes = []
    if for_trips := int(transfers["is_for_trips"].sum()):
        notes.append(
            f"Rows of transfers.txt for single trips are passed over, as a plan has other trips: {for_trips:,}."
        )
    return transfers.assign(walk_s=walk_s).astype({"walk_s": float}), notes


def trip_links(feed: Feed) -> pd.DataFrame:
    """Returns the rows that say that one train works two trips in a row, as `trip_id`, `next_trip_id` and `kind`."""
    sheet = feed.sheet("transfers")
    links = pd.DataFrame(
        {"trip_id": sheet.optional("from_trip_id"), "next_trip_id": sheet.optional("to_trip_id"), "kind": _kinds(sheet)}
    )
    return links[links["kind"] >= TransferType.STAY_ABOARD].drop_duplicates(["trip_id", "next_trip_id"])


def linked_trains(feed: Feed, trip_ids: set[str]) -> dict[str, str]:
    """Returns a train id for those of the trips that `trip_links` joins. Trains that split or couple are left out."""
    links = trip_links(feed)
    links = links[links["trip_id"].isin(trip_ids) & links["next_trip_id"].isin(trip_ids)]
    links = links[~links.duplicated("trip_id", keep=False) & ~links.duplicated("next_trip_id", keep=False)]
    following = dict(links[["trip_id", "next_trip_id"]].to_numpy())
    trains = {}
    for first in following.keys() - following.values():
        trip = first
        while trip is not None:
            trains[trip], trip = f"train-of-{first}", following.get(trip)
    return trains


def _kinds(sheet: Sheet) -> "pd.Series[int]":
    if not sheet.find("transfer_type"):
        return pd.Series(0, index=sheet.cells.index)
    return sheet.parse("transfer_type", _kind).astype(int)


def _kind(text: str) -> int:
    if (kind := parse_whole(text or "0")) not in range(len(TransferType)):
        raise ValueError(f'"{text}" is not from 0 to {len(TransferType) - 1}. Correct it, or leave it empty.')
    return kind


def _walk_s(text: str) -> float:
    if text and not 0 <= parse_whole(text) <= LONGEST_WALK_S:
        raise ValueError(f'"{text}" is not from 0 to {LONGEST_WALK_S} seconds. Correct it, or leave it empty.')
    return parse_whole(text) if text else np.nan
