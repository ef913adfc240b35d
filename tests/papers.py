"""Tables that are read from the papers' texts, which lie beside the real data."""

import re

import numpy as np

from turnback.support.files.values import parse_clock

MISPRINTS = {60: "13:49:21", 64: "14:28:20"}


def table_b8(text_file, problem):
    """Each service's two departures. The table gives its arrival back, so the trip down starts a trip before that."""
    text = text_file.read_text().split("Departure\tArrival\tService\tDeparture")[1].split("Table B.9")[0]
    rows = {int(number): times for number, *times in re.findall(r"(\d+)\t([\d:]{7,8})\t([^\t\n]+)", text)}
    times_s = [[parse_clock(rows[at][0]), parse_clock(MISPRINTS.get(at, rows[at][1]))] for at in range(1, 123)]
    return np.array(times_s, dtype=float).T - [[0], [problem.trip_s[1]]]
