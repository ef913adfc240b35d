"""Finds the changes that are quicker or slower than their station's walk, are forbidden, or need no alighting.

Each is from a line's segment that arrives to one that leaves. So it holds for any trip, of the feed or of a plan.
"""

import numpy as np
import pandas as pd

from turnback.gtfs.feed import Feed
from turnback.gtfs.transfers import TransferType, trip_links
from turnback.model import Network, Plan
from turnback.model.through_running import successive_trips
from turnback.support.arrays import Floats

CHANGE = ["arriving", "leaving"]
STOP_RANK, LINE_RANK = 1, 3
"""Of several rows of transfers.txt that fit a change, the one that names most wins. A route counts more than stops."""


def find_changes(transfers: pd.DataFrame, network: Network, timetable: Plan, feed: Feed) -> pd.DataFrame:
    """Returns the table `changes`. `transfers` is the table from `read_transfers`."""
    on_foot = _changes_on_foot(transfers, network).set_index(CHANGE)["walk_s"]
    aboard = pd.MultiIndex.from_frame(_changes_aboard(network, timetable, feed))
    both = on_foot.index.union(aboard)
    changes = both.to_frame(index=False).astype(int)
    station_walk_s = _station_walks_s(changes, network)
    walk_s = np.where(both.isin(on_foot.index), on_foot.reindex(both), station_walk_s)
    changes = changes.assign(walk_s=walk_s, stays_aboard=both.isin(aboard))
    return pd.DataFrame(changes[changes["stays_aboard"] | (walk_s != station_walk_s)])


def _changes_on_foot(transfers: pd.DataFrame, network: Network) -> pd.DataFrame:
    """Returns each change that a row of transfers.txt gives a time or forbids. A forbidden one has no `walk_s`.

    At a timed transfer the second train waits for the passengers, so it takes no time unless the row gives one.
    """
    rows = transfers[~transfers["is_for_trips"]]
    is_forbidden = rows["kind"] == TransferType.FORBIDDEN
    walk_s = rows["walk_s"].mask(rows["walk_s"].isna() & (rows["kind"] == TransferType.TIMED), 0).mask(is_forbidden)
    changes = rows.assign(walk_s=walk_s, has_effect=walk_s.notna() | is_forbidden, rank=0)
    for number, row_end, segment_end in (("arriving", "from", "to"), ("leaving", "to", "from")):
        names = _names_of_segment_ends(network, segment_end)
        changes = changes.merge(names.set_axis([number, f"{row_end}_stop", f"{row_end}_line", "end_rank"], axis=1))
        changes["rank"] += changes.pop("end_rank")
    changes = changes.sort_values("rank", ascending=False, kind="stable").drop_duplicates(CHANGE)
    return changes[changes["has_effect"]]


def _names_of_segment_ends(network: Network, end: str) -> pd.DataFrame:
    """Returns each way in which transfers.txt can name one end of a segment: number, stop, line, and rank."""
    segments = network.segments
    is_parent = ~segments[f"{end}_station"].isin(network.stops["stop_id"])
    stops = ((segments[f"{end}_stop"], STOP_RANK), (segments[f"{end}_station"].where(is_parent), 0))
    names = [
        pd.DataFrame({"number": segments.index, "stop": stop, "line": line, "rank": stop_rank + line_rank})
        for stop, stop_rank in stops
        for line, line_rank in ((segments["line_id"], LINE_RANK), ("", 0))
    ]
    return pd.concat(names).dropna()


def _changes_aboard(network: Network, timetable: Plan, feed: Feed) -> pd.DataFrame:
    """Returns the changes at which the feed lets passengers stay aboard between two trips of a train.

    They may do so if transfers.txt says so. If it says nothing, they may unless the train goes back the way it came.
    """
    pairs = successive_trips(timetable, network).merge(trip_links(feed), how="left")
    segments = network.segments
    came_from, towards = segments["from_station"][pairs["arriving"]], segments["to_station"][pairs["leaving"]]
    goes_on = came_from.to_numpy() != towards.to_numpy()
    must_alight = (pairs["kind"] == TransferType.ALL_ALIGHT).groupby([pairs[end] for end in CHANGE]).transform("any")
    may_stay: pd.Series[bool] = (pairs["kind"] == TransferType.STAY_ABOARD) | goes_on & ~must_alight
    return pairs[may_stay][CHANGE].drop_duplicates()


def _station_walks_s(changes: pd.DataFrame, network: Network) -> Floats:
    """Returns the time that each change would take by `Network.walks` alone."""
    ends = {
        "from_station": network.segments["to_station"][changes["arriving"]].reset_index(drop=True),
        "to_station": network.segments["from_station"][changes["leaving"]].reset_index(drop=True),
    }
    return pd.DataFrame(ends).merge(network.walks, how="left")["walk_s"].fillna(network.change_walk_s).to_numpy(float)
