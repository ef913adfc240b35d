"""The least times in which any timetable could carry a passenger, with no waiting at all."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from turnback.model import Network
from turnback.model.schemas import SEGMENT
from turnback.support.arrays import Floats


def least_times_s(network: Network) -> tuple[Floats, Floats]:
    """Returns two matrices of least times, by row of `Network.segments` and by station.

    The first is the time from the station's platform to leaving on the segment. The second is from leaving on the
    segment to reaching the station. Trains run and stop as briefly as the checker allows, and no change is forbidden.
    """
    routes, segments = network.passenger_routes, network.segments
    stations, count = len(routes.stations), len(segments)
    leaves, reaches = (routes.number(segments[end]) for end in SEGMENT)
    # The nodes are the departures on the segments, the arrivals over them, and the stations as starts and as ends.
    departure, arrival, start, end = 0, count, 2 * count, 2 * count + stations
    here, there = np.isfinite(routes.walk_s).nonzero()
    walks = pd.DataFrame({"here": here, "there": there, "walk_s": routes.walk_s[here, there]})
    walks["between_s"] = walks["walk_s"].where(here != there, 0)
    leaving = segments.assign(there=leaves, leaving=range(count))[["there", "leaving", "line_id", "min_dwell_s"]]
    arriving = pd.DataFrame({"here": reaches, "arriving": range(count), "arriving_line": segments["line_id"]})
    changes = arriving.merge(walks).merge(leaving)
    stays = changes.query("here == there and arriving_line == line_id")
    listed = network.allowed_changes()
    to_first, from_last = walks.merge(leaving), arriving.merge(walks)
    edges = [
        (departure + leaving["leaving"], arrival + leaving["leaving"], segments["min_run_s"]),
        (arrival + stays["arriving"], departure + stays["leaving"], stays["min_dwell_s"]),
        *((arrival + each["arriving"], departure + each["leaving"], each["walk_s"]) for each in (changes, listed)),
        (start + to_first["here"], departure + to_first["leaving"], to_first["between_s"]),
        (arrival + from_last["arriving"], end + from_last["there"], from_last["between_s"]),
    ]
    tail, head, time_s = (np.concatenate(column) for column in zip(*edges, strict=True))
    quickest = (
        pd.DataFrame({"tail": tail, "head": head, "time_s": time_s}).groupby(["tail", "head"], as_index=False).min()
    )
    graph = csr_array((quickest["time_s"], (quickest["tail"], quickest["head"])), shape=(end + stations,) * 2)
    to_segment_s = dijkstra(graph, indices=start + np.arange(stations))[:, :count]
    from_segment_s = dijkstra(graph.T, indices=end + np.arange(stations))[:, :count]
    return to_segment_s.T, from_segment_s.T
