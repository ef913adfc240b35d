"""Reads tables from the papers' texts, which lie beside the real data."""

import re

import numpy as np

from turnback.support.files.values import parse_clock

CORRECTED_ARRIVALS = {60: "13:49:21", 64: "14:28:20", 122: "23:17:40"}
"""The arrivals that Table B.8 misprints, by service."""


def table_b8(text_file, problem):
    """Returns the departures of Wang et al's best timetable, by direction and service.

    The table gives each service's arrival back at the depot's terminal, so the trip down leaves one trip before that.
    """
    text = text_file.read_text().split("Departure\tArrival\tService\tDeparture")[1].split("Table B.9")[0]
    rows = {int(service): times for service, *times in re.findall(r"(\d+)\t([\d:]{7,8})\t([^\t\n]+)", text)}
    services = range(1, 123)
    up_s = [parse_clock(rows[service][0]) for service in services]
    back_s = [parse_clock(CORRECTED_ARRIVALS.get(service, rows[service][1])) for service in services]
    return np.array([up_s, np.subtract(back_s, problem.trip_s[1])], dtype=float)
