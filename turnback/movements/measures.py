"""The measures by which operators report a day: punctuality, regularity and excess wait."""

import numpy as np
import pandas as pd

from turnback.model.schemas import LINE_SEGMENT
from turnback.support.arrays import Floats

EARLY_S, LATE_S = 60, 120
"""A departure is punctual from this much before its time to this much after it."""
REGULAR_WITHIN = 0.5
"""A headway is regular if it differs from the planned one by no more than this share."""


def service_measures(planned: pd.DataFrame, as_run: pd.DataFrame, hours_s: tuple[int, int]) -> dict[str, float | None]:
    """Returns the three measures within these hours. The tables are the simulated loads of the plan and of the day.

    Records need not name the planned trip, so each platform's departures are compared as passengers see them.
    """
    really = {platform: np.sort(moves["leave_s"].to_numpy(float)) for platform, moves in as_run.groupby(LINE_SEGMENT)}
    punctual, departures, regular, headways, excess_s, passengers = np.zeros(6)
    for platform, moves in planned.sort_values("leave_s").groupby(LINE_SEGMENT):
        due_s, left_s = moves["leave_s"].to_numpy(float), really.get(platform, np.zeros(0))
        counts = (hours_s[0] <= due_s) & (due_s < hours_s[1])
        departures += counts.sum()
        punctual += _count_punctual(due_s[counts], left_s)
        if len(due_s) < 2 or len(left_s) < 2:
            continue
        middle_s = (left_s[1:] + left_s[:-1]) / 2
        is_compared = (max(hours_s[0], due_s[0]) < middle_s) & (middle_s < min(hours_s[1], due_s[-1]))
        planned_headway_s = np.diff(due_s)[np.searchsorted(due_s, middle_s[is_compared]) - 1]
        regular += (abs(np.diff(left_s)[is_compared] - planned_headway_s) <= REGULAR_WITHIN * planned_headway_s).sum()
        headways += is_compared.sum()
        # The passengers who board a planned train have come evenly since the train before.
        counts &= (due_s <= left_s[-1]) & (np.diff(due_s, prepend=due_s[0]) > 0)
        since_s, until_s, boarded = np.roll(due_s, 1)[counts], due_s[counts], moves["boarded"].to_numpy()[counts]
        real_wait_s = (_waited_s2(until_s, left_s) - _waited_s2(since_s, left_s)) / (until_s - since_s)
        excess_s += boarded @ (real_wait_s - (until_s - since_s) / 2)
        passengers += boarded.sum()
    return {
        "punctuality": round(punctual / departures, 4) if departures else None,
        "regularity": round(regular / headways, 4) if headways else None,
        "excess_wait_min": round(excess_s / passengers / 60, 4) if passengers else None,
    }


def _count_punctual(due_s: Floats, left_s: Floats) -> int:
    """Returns how many planned departures had a train in time. No train counts for two of them."""
    count = train = 0
    for time_s in due_s:
        train = max(train, int(np.searchsorted(left_s, time_s - EARLY_S)))
        if train < len(left_s) and left_s[train] <= time_s + LATE_S:
            count, train = count + 1, train + 1
    return count


def _waited_s2(until_s: Floats, left_s: Floats) -> Floats:
    """Returns the wait for the next departure, integrated over all moments from the first departure to each time."""
    following = np.searchsorted(left_s, until_s)
    by_departure_s2 = np.r_[0, (np.diff(left_s) ** 2 / 2).cumsum()]
    return np.asarray(by_departure_s2[following] - (left_s[following] - until_s) ** 2 / 2)
