"""The stopping patterns as one table, with the least time that a train needs along each."""

import numpy as np
import pandas as pd

from turnback.model import Network, Rules
from turnback.model.schemas import LINE_SEGMENT


def pattern_segments(network: Network, rules: Rules) -> pd.DataFrame:
    """Returns a row for each segment of each stopping pattern, in running order.

    Besides the columns of `Network.path_segments`, the table has:

    segment                        the number of the line's segment, which is its row in `Network.segments`
    here, there                    the numbers of the segment's two stations
    least_leave_s, least_arrive_s  the times at the shortest running times and dwells. Only their differences matter
    section                        a number for the pattern's section. No trip starts or ends inside a section
    """
    routes = network.passenger_routes
    numbers = network.segments[LINE_SEGMENT].assign(segment=np.arange(len(network.segments)))
    patterns = pd.concat(network.path_segments(), ignore_index=True).merge(numbers, on=LINE_SEGMENT, how="left")
    turning_points = [
        (line_id, station) for line_id, line in rules.lines.items() for station in (*line.depots, *line.turnbacks)
    ]
    leaves_turning_point = pd.MultiIndex.from_frame(patterns[["line_id", "from_station"]]).isin(turning_points)
    least_arrive_s = (patterns["min_dwell_s"] + patterns["min_run_s"]).cumsum()
    return patterns.assign(
        here=routes.number(patterns["from_station"]),
        there=routes.number(patterns["to_station"]),
        least_leave_s=least_arrive_s - patterns["min_run_s"],
        least_arrive_s=least_arrive_s,
        section=(leaves_turning_point | ~patterns.duplicated("path_id")).cumsum() - 1,
    )
