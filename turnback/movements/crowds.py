"""Estimates how many passengers got on and off at each recorded call, by putting a day's passengers on its trains."""

import pandas as pd
import pyarrow as pa

from turnback.model import Network, Plan
from turnback.movements.as_run import timetable_as_run
from turnback.movements.moves import measure_moves
from turnback.movements.trips import TrackMap, follow_trains
from turnback.simulate import simulate
from turnback.simulate.passengers import Passengers


def moves_with_crowds(
    calls: pa.Table, network: Network, timetable: Plan, passengers: Passengers, places: int
) -> pd.DataFrame:
    """Returns one day's moves as `measure_moves` does, with the `passengers` who got on or off before each."""
    track = TrackMap(network)
    trips = follow_trains([calls], track)[0]
    moves, as_run = measure_moves(trips, track, network), timetable_as_run(trips, calls, track, timetable)
    if moves.empty:
        return moves.assign(passengers=0)
    loads = simulate(as_run.plan, network, passengers, places).loads
    on_and_off = loads["boarded"] + loads.groupby("trip_id")["alighted"].shift(fill_value=0)
    call = as_run.recorded_call[as_run.plan.stop_times.duplicated("trip_id", keep="last")]
    return moves.merge(pd.DataFrame({"call": call.to_numpy(), "passengers": on_and_off}))
