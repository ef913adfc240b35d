"""Compares the waits on two timetables by station-hour: the station and the hour at which journeys set out."""

import pandas as pd

from turnback.simulate.simulation import STRANDED_WAIT_S

STATION_HOUR = ["station_id", "hour"]
MIN_JOURNEYS = 100
"""A station-hour with fewer journeys is not judged, as its mean wait is mostly chance."""
OVER_LIMIT_WEIGHT = 8
"""When plans are compared, a second of waiting beyond the limit on a station-hour counts this many times."""


def extra_waits(plan_waits: pd.DataFrame, feed_waits: pd.DataFrame) -> pd.DataFrame:
    """Returns, for each station-hour with at least MIN_JOURNEYS, its `journeys` and their mean `extra_wait_s`.

    That is how much longer they wait on the plan than on the feed's timetable, and is negative where the plan is
    better. Both tables are `waits` or `rough_waits` of the same passengers. The stranded are left out, since a few who
    come after the last train would outweigh all others.
    """
    plan, feed = _of_those_who_arrive(plan_waits), _of_those_who_arrive(feed_waits)
    both = plan.merge(feed, on=STATION_HOUR, suffixes=("", "_feed"))
    return both[[*STATION_HOUR, "journeys"]].assign(extra_wait_s=both["mean_wait_s"] - both["mean_wait_s_feed"])


def wait_over_limit_s(station_hours: pd.DataFrame, limit_s: float) -> float:
    """Returns the extra waiting beyond a limit, summed over the journeys of a table from `extra_waits`."""
    return float(((station_hours["extra_wait_s"] - limit_s).clip(lower=0) * station_hours["journeys"]).sum())


def _of_those_who_arrive(waits: pd.DataFrame) -> pd.DataFrame:
    arriving = waits["journeys"] - waits["stranded"]
    mean_wait_s = (waits["wait_s"] - STRANDED_WAIT_S * waits["stranded"]) / arriving
    return waits.assign(mean_wait_s=mean_wait_s)[arriving >= MIN_JOURNEYS]
