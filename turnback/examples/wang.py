"""Beijing's Yizhuang line, rebuilt from Wang et al (2018). docs/regular-planner.md says which inputs are ours."""

from typing import Any

import numpy as np
import pandas as pd

from turnback.examples.case import Case, Route

FIRST_S, LAST_S, SERVICES, PIECE_S, BIN_S = 19_200, 79_500, 122, 1800, 60
STATIONS = ["Yizhuang", "CQ", "CQN", "JH", "TJN", "RC", "RJ", "WY", "WHY", "YZQ", "JG", "XHM", "XC", "Songjiazhuang"]
RUN_S, DWELL_S = [132] * 12 + [134], [30] * 12
SECTION_SHARES = [0, 0.06, 0.06, 0.16, 0.36, 0.49, 0.56, 0.64, 0.70, 0.79, 0.91, 0.94, 1]
"""Each section's passengers over those of the last, from Table B.9."""
UP = [
    *(1020, 1900, 4220, 6280, 6340, 4800, 3000, 2010, 1580, 1470, 1440, 1320, 1330, 1420, 1400, 1290, 1170),
    *(1210, 1250, 1250, 1310, 1600, 2850, 3490, 3830, 3020, 1440, 1050, 900, 760, 610, 410, 270, 80),
]
"""The busiest section's passengers in each half hour of departures from Yizhuang, from Tables B.8 and B.9."""
DOWN = [
    *(300, 600, 1200, 2200, 3100, 3400, 3000, 2200, 1700, 1450, 1350, 1300, 1300, 1350, 1400, 1350, 1250),
    *(1250, 1250, 1300, 1400, 1700, 2300, 3300, 4500, 5400, 5400, 4400, 3200, 2400, 1900, 1500, 1100, 700, 300),
]
"""Ours, as the paper gives only its shape: a lower morning, and an evening peak from 16:30 to 20:00."""


def yizhuang() -> Case:
    # The timetable in practice: 660 s off-peak, and shorter headways in the two peaks.
    hours, headways_s = np.arange(FIRST_S, LAST_S) / 3600, np.full(LAST_S - FIRST_S, 660.0)
    headways_s[(hours > 5.9) & (hours < 9.3)], headways_s[(hours > 15.4) & (hours < 19.3)] = 390, 350
    so_far = np.r_[0, (1 / headways_s).cumsum()]
    starts_s = (
        np.interp(np.linspace(0, so_far[-1], SERVICES), so_far, np.arange(FIRST_S, LAST_S + 1)).round().astype(int)
    )
    route = Route(STATIONS, RUN_S, DWELL_S, starts_s.tolist(), back_after_s=sum(RUN_S + DWELL_S) + 180)
    line = {"trains": 13, "depots": STATIONS[:1], "turnbacks": {STATIONS[-1]: 2}}
    settings: dict[str, dict[str, Any]] = {
        "rules": {"places": 1440, "comfortable_places": 1296, "min_headway_s": 240, "max_headway_s": 660}
        | {"max_headway_early_and_late_s": 660, "min_turn_s": 180, "lines": {"yizhuang": line}},
        "ingest": {"time_is": "entry", "bin_s": BIN_S, "decimal": "."},
        "fit": {"period_s": BIN_S, "penalty": 0},
        "solve": {"planner": "regular"},
    }
    places = {station: (23.23 * at / 13, 0.0) for at, station in enumerate(STATIONS)}
    title = "The Yizhuang line of Wang et al (2018). Its counts are generated from the paper's loads."
    return Case(title, places, {"yizhuang": route}, _journeys(), settings)


def _journeys() -> pd.DataFrame:
    """Everyone rides to or from Songjiazhuang, which gives each section its share."""
    tables, lag_s = [], np.r_[0, np.add(RUN_S[:-1], DWELL_S).cumsum()] // BIN_S * BIN_S
    for station, share, own_lag_s in zip(STATIONS, np.diff(SECTION_SHARES, prepend=0), lag_s, strict=False):
        for ends, counts, later_s in (((station, STATIONS[-1]), UP, own_lag_s), ((STATIONS[-1], station), DOWN, 0)):
            count = np.repeat(counts, PIECE_S // BIN_S) * share * BIN_S / PIECE_S
            start_s = FIRST_S + later_s + BIN_S * np.arange(len(count))
            tables.append(pd.DataFrame({"start_s": start_s, "origin": ends[0], "destination": ends[1], "count": count}))
    table = pd.concat(tables)
    # Nobody comes long before the first train down, or after the last up.
    is_up = table["destination"] == STATIONS[-1]
    return table[
        (table["count"] > 0)
        & np.where(is_up, table["start_s"] < LAST_S, table["start_s"].between(FIRST_S + PIECE_S, LAST_S + PIECE_S))
    ]
