"""Lists where the feed's timetable allows too little time or too much, by the recorded trains."""

import pandas as pd

from turnback.model import Network
from turnback.model.movements import Running
from turnback.model.schemas import LINE_SEGMENT
from turnback.movements.running_times import ENOUGH_RECORDS
from turnback.report.charts import Chart
from turnback.report.delays import LISTED, Rows
from turnback.report.heat_maps import time_lost_maps

NOTICED_S = 5


def tight_and_slack(running: Running, network: Network) -> dict[str, Rows]:
    """Returns the segments that are "tight" and those that are "slack" in some hour, the most marked first."""
    times = _with_time_lost(running)
    hours = times[times["hour"].notna()].merge(
        times.loc[times["hour"].isna() & (times["runs"] >= ENOUGH_RECORDS), LINE_SEGMENT]
    )
    whole_day = times[times["hour"].isna()].set_index(LINE_SEGMENT)
    stations, lines, lists = network.station_names(), network.line_names(), {}
    for kind, sign in (("tight", 1), ("slack", -1)):
        marked = hours.assign(by_s=sign * hours["lost_s"]).sort_values("by_s", ascending=False, kind="stable")
        worst = marked.drop_duplicates(LINE_SEGMENT).query("by_s >= @NOTICED_S").head(LISTED)
        lists[kind] = [
            {
                "From": stations[hour["from_station"]],
                "To": stations[hour["to_station"]],
                "Line": lines[hour["line_id"]],
                "Worst hour": f"{hour['hour']:02.0f}:00",
                "Timetabled then, s": f"{hour['feed_run_s'] + hour['feed_dwell_s']:.0f}",
                "Usual then, s": f"{hour['run_s'] + hour['dwell_s']:.0f}",
                "Usual less timetabled, all day, s": f"{round(day['lost_s']):+d}",
                "Recorded runs": f"{day['runs']:,.0f}",
            }
            for hour in worst.to_dict("records")
            for day in [whole_day.loc[tuple(hour[key] for key in LINE_SEGMENT)].to_dict()]
        ]
    return lists


def running_maps(running: Running, network: Network) -> list[list[Chart]]:
    """Returns, for each line and direction, a map of the recorded time over the timetabled, by segment and hour."""
    hours = _with_time_lost(running).dropna(subset="hour").astype({"hour": int})
    return [time_lost_maps(line, hours, network) for line in network.line_names()]


def _with_time_lost(running: Running) -> pd.DataFrame:
    times = running.running_times
    return times.assign(lost_s=times["run_s"] + times["dwell_s"] - times["feed_run_s"] - times["feed_dwell_s"])
