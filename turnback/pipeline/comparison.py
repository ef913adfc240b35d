"""Sets a plan beside the feed's timetable, for the stage `simulate` and for `evaluate`."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas as pd

from turnback.check import check_plan
from turnback.model import Habits, Network, Plan, Roughness, Rules
from turnback.planners.common.duties import with_duties
from turnback.simulate.score import Comparison, compare


def compare_with_feed(
    plan: Plan,
    timetable: Plan,
    network: Network,
    rules: Rules,
    flows: pd.DataFrame,
    habits: Habits,
    seed: int,
    roughness: Roughness | None,
) -> Comparison:
    """Scores both timetables on the same passengers, and adds `trains_needed` to the feed's figures.

    An instance of release 0.1.0 has no roughness. Its figures get no new key, so that an audit can repeat them.
    """
    if roughness is None:
        return compare(plan, timetable, network, rules, flows, habits, seed)
    with ThreadPoolExecutor(1) as meanwhile:
        scoring = meanwhile.submit(compare, plan, timetable, network, rules, flows, habits, seed, roughness)
        trains = trains_needed(timetable, network, rules)
    both = scoring.result()
    return replace(both, feed=replace(both.feed, figures=both.feed.figures | {"trains_needed": trains}))


def trains_needed(timetable: Plan, network: Network, rules: Rules) -> int:
    """Returns the trains that a timetable needs, once each trip that has no train is given one, as a planner would."""
    return sum(check_plan(with_duties(timetable, network, rules), network, rules).trains.values())
