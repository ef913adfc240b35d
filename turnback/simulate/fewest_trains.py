"""Counts the trains that a timetable needs, if it does not say which train works which trip."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from turnback.model import Network, Plan, Rules
from turnback.model.track import find_empty_runs


def fewest_trains(timetable: Plan, network: Network, rules: Rules) -> int:
    """Returns the fewest trains that can work all trips, with the shortest layover and any empty run between two.

    As many trips as possible are each matched with an earlier trip whose train they take over. Every other trip needs
    a train of its own. Depots and turn-back tracks are left out, so the count never flatters a plan beside it.
    """
    runs, ends, trains = find_empty_runs(network), timetable.ends(), 0
    for _, trips in ends.groupby(ends["line_id"].map(rules.fleet_of)):
        empty_run_s = runs.time_s[np.ix_(runs.number(trips["to_station"]), runs.number(trips["from_station"]))]
        ready_s = trips["arrive_s"].to_numpy()[:, None] + rules.limits.min_turn_s + empty_run_s
        earlier_trip = maximum_bipartite_matching(sparse.csr_array(ready_s <= trips["leave_s"].to_numpy()))
        trains += int((earlier_trip < 0).sum())
    return trains
