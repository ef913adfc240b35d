"""Reads the times that passengers need to transfer, from transfers.txt."""

import numpy as np
import pandas as pd

from turnback.gtfs.feed import Feed
from turnback.gtfs.stations import straight_km
from turnback.model.schemas import SEGMENT
from turnback.support.files.values import parse_whole

ON_FOOT = (0, 1, 2)
"""The values of transfer_type that mean a walk. The other values forbid a transfer, or keep passengers aboard."""
WALK_S_PER_KM = 1000
LONGEST_WALK_S = 3600


def read_walks(feed: Feed, stations: pd.DataFrame, stops: pd.DataFrame, usual_s: int) -> pd.DataFrame:
    """Returns the median walking time for each pair of stations in transfers.txt.

    A pair without a time gets `usual_s`, or more if the stations are far apart. Rows for other stations are not read.
    """
    sheet, position = feed.sheet("transfers"), stations.set_index("station_id")[["lat", "lon"]]
    station_of = dict(zip(position.index, position.index, strict=True)) | dict(
        stops[["stop_id", "station_id"]].to_numpy()
    )
    if sheet.find("transfer_type"):
        sheet = sheet.where(sheet.parse("transfer_type", _is_on_foot).astype(bool))
    stop_ids = sheet.column if len(sheet.cells) else sheet.optional
    walks = pd.DataFrame({f"{end}_station": stop_ids(f"{end}_stop_id").map(station_of) for end in ("from", "to")})
    is_on_network = walks[SEGMENT].isin(position.index).all(axis=1)
    sheet, walks = sheet.where(is_on_network), walks[is_on_network]
    walks = walks.assign(
        walk_s=sheet.parse("min_transfer_time", _walk_s) if sheet.find("min_transfer_time") else np.nan
    )
    walks = walks.astype({"walk_s": float}).groupby(SEGMENT, as_index=False).median()
    apart_km = straight_km(*(position.loc[walks[end], axis] for end in SEGMENT for axis in ("lat", "lon")))
    guess_s = pd.Series(apart_km * WALK_S_PER_KM).clip(usual_s, LONGEST_WALK_S)
    return walks.assign(walk_s=walks["walk_s"].fillna(guess_s).round())


def _is_on_foot(text: str) -> bool:
    return parse_whole(text or "0") in ON_FOOT


def _walk_s(text: str) -> float:
    if text and not 0 <= parse_whole(text) <= LONGEST_WALK_S:
        raise ValueError(f'"{text}" is not from 0 to {LONGEST_WALK_S} seconds. Correct it, or leave it empty.')
    return parse_whole(text) if text else np.nan
