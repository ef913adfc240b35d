"""Generated movements: the simulator runs a timetable on rough days, and its calls are written as TIDES records."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from turnback.examples import city
from turnback.examples.case import write_tables
from turnback.gtfs import Feed, read_network
from turnback.model import Plan, Roughness
from turnback.settings import NetworkSettings
from turnback.simulate import draw_passengers
from turnback.simulate.luck import DayOfSeed
from turnback.simulate.simulation import Simulation, Simulator

TITLE = "A fictional city. Its feed, its counts and its movements are generated."
MISSING_SHARE = 0.1
ROUGHNESS = Roughness(
    walk_spread=0.3,
    shortest_stop_s=18,
    stop_s_per_passenger=0.06,
    stop_noise_s=7,
    unlisted_stop_s=30,
    hold_ups=40,
    hold_up_s=120,
    hold_up_hours_s=(23_400, 79_200),
    run_reserve=0.08,
    closest_s=120,
    quickest_turn_s=120,
)
"""How the city's trains really run. That is rougher than the defaults under `rough_day`."""


def write_city_movements(
    feed: Path, counts: Path, folder: Path, seed: int = 0, roughness: Roughness = ROUGHNESS
) -> None:
    """Writes stop_visits for each working day of the generated city, whose feed and counts are in these folders."""
    network, timetable, _ = read_network(Feed(feed), city.FIRST_DAY, NetworkSettings())
    station_ids = {name: station for station, name in network.station_names().items()}
    tables = {}
    for number, file in enumerate(sorted(counts.glob("*.csv"))):
        if (day := date.fromisoformat(file.stem)).weekday() < 5:
            counted = pd.read_csv(file, parse_dates=["time"])
            start_s = (counted["time"] - pd.Timestamp(day)).dt.seconds
            ends = {end: counted[end].map(station_ids) for end in ("origin", "destination")}
            flows = pd.DataFrame(ends).assign(start_s=start_s, end_s=start_s + city.BIN_S, passengers=counted["count"])
            passengers = draw_passengers(flows, network, seed + number + 1)
            simulator = Simulator(timetable, network, passengers, city.SETTINGS["rules"]["places"], roughness)
            visits = stop_visits(timetable, simulator.run(DayOfSeed(seed + 1, number)), day)
            is_seen = np.random.default_rng([seed, number]).random(len(visits)) >= MISSING_SHARE
            tables[f"stop_visits-{day}"] = visits[is_seen]
    write_tables(tables, folder, "csv")


def stop_visits(timetable: Plan, simulated: Simulation, day: date) -> pd.DataFrame:
    """Returns all calls of a simulated day, in the columns of TIDES. A trip's first and last calls have one time."""
    calls, moves = timetable.stop_times, simulated.loads
    arrive_s, leave_s = np.full((2, len(calls)), np.nan)
    arrive_s[calls.duplicated("trip_id")] = moves["arrive_s"] + moves["arrives_late_s"]
    leave_s[calls.duplicated("trip_id", keep="last")] = moves["leave_s"] + moves["late_s"]
    return pd.DataFrame(
        {
            "service_date": str(day),
            "trip_id_performed": calls["trip_id"],
            "trip_stop_sequence": calls.groupby("trip_id").cumcount() + 1,
            "stop_id": calls["station_id"],
            "actual_arrival_time": pd.Timestamp(day) + pd.to_timedelta(arrive_s, "s"),
            "actual_departure_time": pd.Timestamp(day) + pd.to_timedelta(leave_s, "s"),
        }
    )
