"""The spots at which passengers choose how to go on, and the departures that they can reach from each.

Spot n is station n for one who comes from the street. Spot `stations + n` is that station for one who has just left a
train. A segment whose arrivals have their own rows in `Network.changes` is a further spot.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.model import Network
from turnback.support.arrays import Ints


class Spots(NamedTuple):
    """The spots of a network."""

    station: Ints
    """By spot: its station."""
    after_segment: Ints
    """By row of `Network.segments`: the spot of those who arrive over it."""
    walks: pd.DataFrame
    """A row for each `spot`, and each `platform` (a station) that is `walk_s` away from it."""
    exceptions: pd.DataFrame
    """The `change_s` that replaces such a walk, by `spot` and `leaving` segment. It is -1 for a forbidden change."""


def find_spots(network: Network, follow_service: bool) -> Spots:
    """Returns the network's spots. Passengers who do not follow the service know only the stations' walks."""
    routes, changes = network.passenger_routes, network.changes if follow_service else network.changes[:0]
    stations, special = len(routes.stations), changes["arriving"].unique()
    arrives_at = routes.number(network.segments["to_station"])
    station = np.r_[np.arange(stations), np.arange(stations), arrives_at[special]]
    after_segment = stations + arrives_at
    after_segment[special] = 2 * stations + np.arange(len(special))

    here, platform = np.isfinite(routes.walk_s).nonzero()
    walks = pd.DataFrame({"station": here, "platform": platform, "walk_s": routes.walk_s[here, platform].astype(int)})
    walks = pd.DataFrame({"spot": range(len(station)), "station": station}).merge(walks)
    walks.loc[walks["spot"] == walks["platform"], "walk_s"] = 0
    exceptions = {
        "spot": after_segment[changes["arriving"]],
        "leaving": changes["leaving"],
        "change_s": changes["walk_s"].fillna(-1),
    }
    return Spots(station, after_segment, walks.drop(columns="station"), pd.DataFrame(exceptions))


def ways_to_departures(spots: Spots, departures: pd.DataFrame) -> pd.DataFrame:
    """Returns a row for each departure and each `spot` from which it can be reached, with the `walk_s`.

    `departures` has the columns `platform` and `leaving`, the row in `Network.segments`.
    """
    ways = departures[["platform", "leaving"]].drop_duplicates().merge(spots.walks).merge(spots.exceptions, how="left")
    ways["walk_s"] = ways.pop("change_s").fillna(ways["walk_s"]).astype(int)
    return departures.merge(ways[ways["walk_s"] >= 0])
