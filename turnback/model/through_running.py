"""Finds the pairs of trips between which passengers could stay aboard, as on a ring."""

import numpy as np
import pandas as pd

from turnback.model.network import Network
from turnback.model.plan import Plan

LONGEST_STAND_S = 1200
"""Nobody stays aboard a train that stands longer than this between two trips."""


def successive_trips(plan: Plan, network: Network) -> pd.DataFrame:
    """Returns each trip whose train soon goes on from the same station, as `trip_id` and `next_trip_id`.

    `arriving` and `leaving` are the rows in `Network.segments` of the one trip's last segment, and the other's first.
    """
    moves = plan.moves()
    by_trip = pd.Series(network.segment_numbers(moves)).groupby(moves["trip_id"])
    trips = plan.ends().merge(plan.duties.drop_duplicates("trip_id"))
    following = trips.groupby("train_id")[["trip_id", "from_station", "leave_s"]].shift(-1)
    stand_s = following["leave_s"] - trips["arrive_s"]
    goes_on = (following["from_station"] == trips["to_station"]) & stand_s.between(0, LONGEST_STAND_S)
    pairs = pd.DataFrame({"trip_id": trips["trip_id"], "next_trip_id": following["trip_id"]})
    pairs = pairs[goes_on & (following["leave_s"] > trips["leave_s"])]
    return pairs.assign(
        arriving=pairs["trip_id"].map(by_trip.last()).astype(np.int64),
        leaving=pairs["next_trip_id"].map(by_trip.first()).astype(np.int64),
    )
