"""Compares the waits on two timetables by station-hour: the station and the hour at which journeys set out."""

import pandas as pd

STATION_HOUR = ["station_id", "hour"]
MIN_JOURNEYS = 50
"""A station-hour with fewer journeys is not judged, as its mean wait is mostly chance."""


def extra_waits(plan_waits: pd.DataFrame, feed_waits: pd.DataFrame) -> pd.DataFrame:
    """Returns, for each station-hour with at least MIN_JOURNEYS, its `journeys` and their mean `extra_wait_s`.

    That is how much longer they wait on the plan than on the feed's timetable, and is negative where the plan is
    better. Both tables are `waits` or `rough_waits` of the same passengers.
    """
    both = plan_waits.merge(feed_waits[[*STATION_HOUR, "wait_s"]], on=STATION_HOUR, suffixes=("", "_feed"))
    both = both[both["journeys"] >= MIN_JOURNEYS].reset_index(drop=True)
    extra_wait_s = (both["wait_s"] - both["wait_s_feed"]) / both["journeys"]
    return both[[*STATION_HOUR, "journeys"]].assign(extra_wait_s=extra_wait_s)
