"""The distance and the time of an empty run between each two stations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from turnback.model.network import Network
from turnback.model.schemas import SEGMENT
from turnback.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class EmptyRuns:
    """The shortest empty runs, over the track of any line.

    Each matrix is indexed by the numbers of the start and the end station, and is infinite where no track leads.
    """

    stations: "pd.Index[str]"
    """The station ids, in the order of their numbers."""
    km: Floats
    time_s: Floats

    def number(self, station_ids: "pd.Series[str] | tuple[str, ...]") -> Ints:
        """Returns each station's number, and -1 for a station that is not in the network."""
        return self.stations.get_indexer(pd.Index(station_ids)).astype(np.int64)


def find_empty_runs(network: Network) -> EmptyRuns:
    """Returns the shortest and the quickest empty runs, at the least running times and dwells of the segments."""
    stations, segments = pd.Index(network.stations["station_id"]), network.segments
    ends = tuple(stations.get_indexer(pd.Index(segments[end])) for end in SEGMENT)

    def shortest(weights: "pd.Series[float]") -> Floats:
        direct = np.full((len(stations), len(stations)), np.inf)
        np.minimum.at(direct, ends, weights.to_numpy())
        return np.asarray(dijkstra(csgraph_from_dense(direct, null_value=np.inf)), dtype=float)

    # A segment's weight includes the dwell before it, but an empty run starts without a dwell.
    first_dwell_s = segments.groupby("from_station")["min_dwell_s"].max().reindex(stations, fill_value=0).to_numpy()
    time_s = shortest(segments["min_run_s"] + segments["min_dwell_s"]) - first_dwell_s[:, None]
    return EmptyRuns(stations, shortest(segments["length_km"]), time_s.clip(min=0))
