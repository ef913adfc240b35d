"""The stopping patterns as one table, cut into sections."""

import pandas as pd

from turnback.model import Network, Rules


def pattern_segments(network: Network, rules: Rules) -> pd.DataFrame:
    """Returns a row for each segment of each stopping pattern, in running order.

    Besides the columns of `Network.path_segments`, the table has:

    segment  the number of the line's segment, which is its row in `Network.segments`
    section  a number for the pattern's section. No trip starts or ends inside a section
    """
    patterns = pd.concat(network.path_segments(), ignore_index=True)
    turning_points = [
        (line_id, station) for line_id, line in rules.lines.items() for station in (*line.depots, *line.turnbacks)
    ]
    leaves_turning_point = pd.MultiIndex.from_frame(patterns[["line_id", "from_station"]]).isin(turning_points)
    return patterns.assign(
        segment=network.segment_numbers(patterns),
        section=(leaves_turning_point | ~patterns.duplicated("path_id")).cumsum() - 1,
    )
