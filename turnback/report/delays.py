"""Lists where trains lose time on rough days, and which connections are missed, from the table `delays`."""

import pandas as pd

from turnback.model import Network
from turnback.model.schemas import LINE_SEGMENT
from turnback.support.files.values import format_clock

LISTED = 10
"""The most rows of a list."""
NOTICED_LOSS_S = 1
"""A train counts as losing time at a station if it loses this much there on the average day."""
SMALL_LOSS_S = 5
"""A train wins back a smaller loss by the next station, so it calls for no cure."""
FEW_TRAINS_SHARE = 0.1
"""If less than this share of a platform's trains lose time, one hold-up may be the cause."""

Rows = list[dict[str, str]]
"""A table's rows, each as its cells by heading."""


def where_delays_grow(delays: pd.DataFrame, feed_delays: pd.DataFrame, network: Network) -> Rows:
    """Returns the platforms at which most trains lose time, with the hour of the greatest loss and what may help.

    They are ranked by trains and not by seconds, since a few hold-ups at random places would fill the list.
    """
    delays = delays.assign(starts_trip=~delays.duplicated("trip_id"))
    losing = delays[delays["lost_s"] >= NOTICED_LOSS_S]
    trains = delays.groupby(LINE_SEGMENT).size()
    feed_lost_s = feed_delays.groupby(LINE_SEGMENT)["lost_s"].sum()
    lost_s = delays.groupby(LINE_SEGMENT)["lost_s"].sum()
    by_platform, rows = losing.groupby(LINE_SEGMENT), []
    for platform in by_platform.size().nlargest(LISTED).index:
        calls = by_platform.get_group(platform)
        by_hour_s = calls.groupby(calls["leave_s"] // 3600)["lost_s"].sum()
        rows.append(
            _platform_cells(platform, network)
            | {
                "Trains that lose time": f"{len(calls):,} of {trains[platform]:,}",
                "Their usual loss, s": f"{calls['lost_s'].median():.0f}",
                "Worst hour": f"{by_hour_s.idxmax():02}:00",
                "Minutes lost in the day": f"{lost_s[platform] / 60:,.1f}",
                "Minutes lost today": f"{feed_lost_s.get(platform, 0) / 60:,.1f}",
                "What may help": _remedy(calls, trains[platform]),
            }
        )
    return rows


def _remedy(losing: pd.DataFrame, trains: int) -> str:
    """Returns a hint at the cure for one platform, given the departures that lose time there and the number of all."""
    if len(losing) < FEW_TRAINS_SHARE * trains:
        return "may be chance"
    if losing["lost_s"].median() < SMALL_LOSS_S:
        return "too small to matter"
    return "a longer layover" if losing["starts_trip"].mean() > 0.5 else "a longer dwell"


def missed_connections(delays: pd.DataFrame, feed_delays: pd.DataFrame, network: Network) -> Rows:
    """Returns the platforms and hours at which most passengers miss the train that the timetable promised them."""
    by_hour, feed_by_hour = (
        table.groupby([*LINE_SEGMENT, table["leave_s"] // 3600]) for table in (delays, feed_delays)
    )
    missed, feed_missed = by_hour["missed"].sum(), feed_by_hour["missed"].sum()
    rows = []
    for key in missed[missed >= 1].nlargest(LISTED).index:
        line, station, next_station, hour = key
        calls = by_hour.get_group(key)
        worst = calls.nlargest(1, "missed").iloc[0]
        rows.append(
            _platform_cells((line, station, next_station), network)
            | {
                "Other lines there": _other_lines(line, station, network),
                "Hour": f"{hour:02}:00",
                "Transfers": f"{calls['transfers'].sum():,.0f}",
                "Missed": f"{missed[key]:,.0f}",
                "Missed today": f"{feed_missed.get(key, 0):,.0f}",
                "Most missed train": f"{format_clock(worst['leave_s'])} ({worst['missed']:,.0f} passengers)",
            }
        )
    return rows


def _platform_cells(platform: tuple[str, str, str], network: Network) -> dict[str, str]:
    line, station, next_station = platform
    names = network.station_names()
    return {"Station": names[station], "Line": network.line_names()[line], "Next station": names[next_station]}


def _other_lines(line: str, station: str, network: Network) -> str:
    """Returns the names of the other lines that call at the station, from which its transfers mostly come."""
    calling = set(network.paths["line_id"][network.paths["station_id"] == station]) - {line}
    return ", ".join(name for other, name in network.line_names().items() if other in calling) or "-"
