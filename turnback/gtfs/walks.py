"""Finds the time to change trains within each station, and the walks between stations."""

import pandas as pd

from turnback.gtfs.stations import straight_km
from turnback.gtfs.transfers import LONGEST_WALK_S, TransferType
from turnback.model.schemas import SEGMENT

WALK_S_PER_KM = 1000


def find_walks(transfers: pd.DataFrame, stations: pd.DataFrame, usual_s: int) -> pd.DataFrame:
    """Returns the median walking time for each pair of stations in the table from `read_transfers`.

    Rows for some lines or trips count only where nothing else shows that one can walk between two stations. A pair
    without a time gets `usual_s`, or more if the stations are far apart.
    """
    walks = transfers[transfers["kind"] != TransferType.FORBIDDEN]
    is_general = (walks["from_line"] == "") & (walks["to_line"] == "") & ~walks["is_for_trips"]
    has_general = is_general.groupby([walks[end] for end in SEGMENT]).transform("any")
    walks = walks[is_general | ~has_general & (walks["from_station"] != walks["to_station"])]
    walks = walks.groupby(SEGMENT, as_index=False)[["walk_s"]].median()
    position = stations.set_index("station_id")
    apart_km = straight_km(*(position.loc[walks[end], axis] for end in SEGMENT for axis in ("lat", "lon")))
    guess_s = pd.Series(apart_km * WALK_S_PER_KM).clip(usual_s, LONGEST_WALK_S)
    return walks.assign(walk_s=walks["walk_s"].fillna(guess_s).round())
