"""Beijing's Yizhuang line, rebuilt from Wang et al (2018). docs/regular-planner.md says which inputs are ours.

Up is from Yizhuang, which has the depot, to Songjiazhuang.
"""

from typing import Any

import numpy as np
import pandas as pd

from turnback.examples.case import Case, CaseLine

FIRST_TRAIN_S, LAST_TRAIN_S = 19_200, 79_500
SERVICES = 122
PIECE_S, BIN_S = 1800, 60
STATIONS = ["Yizhuang", "CQ", "CQN", "JH", "TJN", "RC", "RJ", "WY", "WHY", "YZQ", "JG", "XHM", "XC", "Songjiazhuang"]
LENGTH_KM = 23.23
RUN_S, DWELL_S = [132] * 12 + [134], [30] * 12
MIN_LAYOVER_S = 180
SEGMENT_SHARES = [0, 0.06, 0.06, 0.16, 0.36, 0.49, 0.56, 0.64, 0.70, 0.79, 0.91, 0.94, 1]
"""Each segment's passengers, as a share of those on the busiest segment, which is the last. From Table B.9."""
UP_PASSENGERS = [
    *(1020, 1900, 4220, 6280, 6340, 4800, 3000, 2010, 1580, 1470, 1440, 1320, 1330, 1420, 1400, 1290, 1170),
    *(1210, 1250, 1250, 1310, 1600, 2850, 3490, 3830, 3020, 1440, 1050, 900, 760, 610, 410, 270, 80),
]
"""The busiest segment's passengers going up, by half hour of departures from Yizhuang. From Tables B.8 and B.9."""
DOWN_PASSENGERS = [
    *(300, 600, 1200, 2200, 3100, 3400, 3000, 2200, 1700, 1450, 1350, 1300, 1300, 1350, 1400, 1350, 1250),
    *(1250, 1250, 1300, 1400, 1700, 2300, 3300, 4500, 5400, 5400, 4400, 3200, 2400, 1900, 1500, 1100, 700, 300),
]
"""The busiest segment's passengers going down, by half hour.

They are made up, to the shape that the paper gives: a lower morning, and an evening peak from 16:30 to 20:00.
"""


def yizhuang() -> Case:
    """Returns the line with the paper's rules, a plain timetable, and counts that follow the paper's loads."""
    route = CaseLine(STATIONS, RUN_S, DWELL_S, _plain_starts_s(), back_after_s=sum(RUN_S + DWELL_S) + MIN_LAYOVER_S)
    settings: dict[str, dict[str, Any]] = {
        "rules": {
            "places": 1440,
            "comfortable_places": 1296,
            "min_headway_s": 240,
            "max_headway_s": 660,
            "max_headway_early_and_late_s": 660,
            "min_turn_s": MIN_LAYOVER_S,
            "lines": {"yizhuang": {"trains": 13, "depots": STATIONS[:1], "turnbacks": {STATIONS[-1]: 2}}},
        },
        "ingest": {"time_is": "entry", "bin_s": BIN_S, "decimal": "."},
        "fit": {"period_s": BIN_S, "penalty": 0},
        "solve": {"planner": "regular"},
    }
    positions_km = {station: (LENGTH_KM * number / len(RUN_S), 0.0) for number, station in enumerate(STATIONS)}
    title = "The Yizhuang line of Wang et al (2018). Its counts are generated from the paper's loads."
    return Case(title, positions_km, {"yizhuang": route}, _journeys(), settings)


def _plain_starts_s() -> list[int]:
    """Returns the departures up of a timetable like the operator's: about 660 s apart, and closer in the two peaks."""
    seconds = np.arange(FIRST_TRAIN_S, LAST_TRAIN_S + 1)
    hours = seconds[:-1] / 3600
    headways_s = np.full(len(hours), 660.0)
    headways_s[(hours > 5.9) & (hours < 9.3)] = 390
    headways_s[(hours > 15.4) & (hours < 19.3)] = 350
    trains_so_far = np.r_[0, (1 / headways_s).cumsum()]
    starts_s = np.interp(np.linspace(0, trains_so_far[-1], SERVICES), trains_so_far, seconds)
    return [round(start_s) for start_s in starts_s.tolist()]


def _journeys() -> pd.DataFrame:
    """Returns journeys that all start or end at Songjiazhuang, in numbers that give each segment its share."""
    terminal, tables = STATIONS[-1], []
    # How long a trip up takes to reach each station, in whole bins.
    lags_s = np.r_[0, np.add(RUN_S[:-1], DWELL_S).cumsum()] // BIN_S * BIN_S
    for station, share, lag_s in zip(STATIONS[:-1], np.diff(SEGMENT_SHARES, prepend=0), lags_s, strict=True):
        tables.append(_flow(station, terminal, UP_PASSENGERS, share, FIRST_TRAIN_S + lag_s))
        tables.append(_flow(terminal, station, DOWN_PASSENGERS, share, FIRST_TRAIN_S))
    journeys = pd.concat(tables)
    # Nobody comes after the last train up, or long before the first train down or after the last.
    is_served = np.where(
        journeys["destination"] == terminal,
        journeys["start_s"] < LAST_TRAIN_S,
        journeys["start_s"].between(FIRST_TRAIN_S + PIECE_S, LAST_TRAIN_S + PIECE_S),
    )
    return journeys[(journeys["count"] > 0) & is_served]


def _flow(origin: str, destination: str, by_piece: list[int], share: float, first_s: int) -> pd.DataFrame:
    """Returns a share of each piece's passengers, spread evenly over its bins. The first piece starts at `first_s`."""
    count = np.repeat(by_piece, PIECE_S // BIN_S) * share * BIN_S / PIECE_S
    start_s = first_s + BIN_S * np.arange(len(count))
    return pd.DataFrame({"start_s": start_s, "origin": origin, "destination": destination, "count": count})
