"""The simulator on days when trains run late and people walk at their own pace.

In the toy metro a train runs for 240 s between two stations, and stops for 60 s.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import lognorm
from test_simulate import NETWORK, at, days
from toy import both_ways, network_of, passengers_of, plan_of, trip

from turnback.errors import InputError
from turnback.model import PUNCTUAL
from turnback.settings.file import parse_settings
from turnback.simulate.luck import DayOfSeed
from turnback.simulate.simulation import Simulator
from turnback.simulate.station_hours import MIN_JOURNEYS, extra_waits

MILD = {"walk_spread": 0.3, "shortest_stop_s": 15, "stop_s_per_passenger": 0.025, "stop_noise_s": 4}
MILD |= {"unlisted_stop_s": 30, "run_reserve": 0.05, "closest_s": 120, "quickest_turn_s": 120}
ONE_HOLD_UP = {"hold_ups": 1, "hold_up_s": 180, "hold_up_hours_s": (0, 3600)}
CROWD = at(0, "AB", 290)
"""At a second each, they take 200 s more than the 90 s for which a train stands at its first platform."""


def run(trips, rows, network=NETWORK, places=1000, day=0, **roughness):
    simulator = Simulator(plan_of(trips), network, passengers_of(rows, network), places, replace(PUNCTUAL, **roughness))
    return simulator.run(DayOfSeed(0, day))


def late_s(day, trip_id):
    return list(day.loads.query("trip_id == @trip_id")["late_s"])


def test_a_stop_grows_with_the_crowd_and_spare_dwell_wins_the_time_back():
    """The crowd takes 230 s too long to get off at B. At C nobody moves, so the train saves all 60 s of its dwell."""
    day = run([trip("1", "ABCD", 1000)], [CROWD], stop_s_per_passenger=1)
    assert late_s(day, "1") == [200, 430, 370]
    assert set(day.wait_s) == {1200}


def test_a_late_train_runs_faster_by_its_reserve_and_that_shortens_the_wait():
    day = run([trip("1", "ABCD", 1000)], [CROWD], stop_s_per_passenger=1, run_reserve=0.1)
    assert late_s(day, "1") == [200, 430 - 24, 370 - 48]
    assert set(day.wait_s) == {1200 - 24}


def test_a_late_train_holds_up_the_train_behind():
    trips = [trip("1", "AB", 1000), trip("2", "AB", 1300), trip("3", "AB", 1450), trip("4", "AB", 1700)]
    day = run(trips, [CROWD], stop_s_per_passenger=1, closest_s=140)
    assert list(day.loads["late_s"]) == [200, 40, 30, 0]


@pytest.mark.parametrize(("layover_s", "passed_on_s"), [(180, 140), (300, 20), (320, 0)])
@pytest.mark.parametrize("train", ["T", None], ids=["in a block", "without blocks"])
def test_a_delay_passes_to_the_next_trip_unless_the_layover_absorbs_it(layover_s, passed_on_s, train):
    trips = [trip("out", "AB", 1000, train=train), trip("back", "BA", 1240 + layover_s, train=train)]
    assert late_s(run(trips, [CROWD], stop_s_per_passenger=1, quickest_turn_s=120), "back") == [passed_on_s]


def test_a_hold_up_stops_the_trains_that_come_while_it_lasts():
    trips = [trip(str(start_s), "AB", start_s) for start_s in range(0, 7200, 10)]
    network, lengths_s = network_of(trips[:1]), []
    passengers = passengers_of([at(0, "AB")], network)
    simulator = Simulator(plan_of(trips), network, passengers, 1, replace(PUNCTUAL, **ONE_HOLD_UP))
    for number in range(200):
        loads = simulator.run(DayOfSeed(0, number)).loads.query("late_s > 0")
        assert (loads["leave_s"] + loads["late_s"]).nunique() <= 1
        lengths_s.append(10 * len(loads))
    assert np.mean(lengths_s) == pytest.approx(180, rel=0.2)


@pytest.mark.parametrize("allowed_s", [120, 150, 200])
def test_the_share_who_miss_a_connection_follows_the_spread_of_walks(allowed_s):
    trips = [trip("1", "ABCD", 0), trip("first", "CF", 540 + allowed_s, "blue"), trip("next", "CF", 3000, "blue")]
    day = run(trips, [at(0, "AF", 20_000)], places=20_000, walk_spread=0.3)
    walks_s = lognorm(s=np.sqrt(np.log(1.09)), scale=120 / np.sqrt(1.09))
    assert (walks_s.mean(), walks_s.std()) == pytest.approx((120, 36))
    missed = day.loads.set_index("trip_id").loc["first", "missed"]
    assert missed / 20_000 == pytest.approx(walks_s.sf(allowed_s), abs=0.015)
    assert missed == day.loads.set_index("trip_id").loc["next", "boarded"]


def test_a_feed_in_whole_minutes_without_dwell_runs_about_to_time():
    """Its running times include the stops. Read literally, every stop would add to the delay."""
    trips = both_ways("ABCDEFGHIJKLMNOP", range(0, 3600, 300), run_s=120, dwell_s=0)
    day = run(trips, [("A", "P", 0, 3000, 1000)], network_of(trips), **MILD)
    assert day.loads["late_s"].mean() < 1


def test_the_same_seed_gives_the_same_day_and_another_day_differs():
    trips, rows = both_ways("ABCD", range(0, 3600, 300)), [("A", "D", 0, 3000, 100)]
    waits_s = [list(run(trips, rows, day=day, **MILD | ONE_HOLD_UP | {"hold_ups": 20}).wait_s) for day in (0, 0, 1)]
    assert waits_s[0] == waits_s[1] != waits_s[2]


@settings(max_examples=60)
@given(days(), st.integers(0, 30), st.sampled_from([0, 3, 30]))
def test_however_rough_the_day_no_train_is_early_or_overtakes_and_nobody_is_lost(case, hold_ups, per_passenger_s):
    trips, rows, places = case
    roughness = MILD | ONE_HOLD_UP | {"hold_ups": hold_ups, "stop_s_per_passenger": per_passenger_s}
    day = run(trips, rows, places=places, **roughness)
    loads = day.loads.assign(left_s=day.loads["leave_s"] + day.loads["late_s"]).sort_values("leave_s")
    assert (loads["late_s"] >= 0).all()
    assert loads.groupby(["from_station", "to_station"])["left_s"].is_monotonic_increasing.all()
    assert loads["load"].between(0, places).all()
    assert loads["boarded"].sum() == loads["alighted"].sum()
    legs = day.passengers.routes.legs[day.passengers.origin, day.passengers.destination]
    assert legs[~day.stranded].sum() <= loads["boarded"].sum() <= legs.sum() - day.stranded.sum()


def test_station_hours_are_compared_on_those_who_arrive_and_only_if_they_are_many():
    rows = [at(0, "AB", MIN_JOURNEYS), at(3000, "AB", 9), at(0, "BC", MIN_JOURNEYS - 1)]
    plan, feed = (run([trip("1", "ABC", leave_s)], rows).outcome().waits for leave_s in (500, 200))
    assert extra_waits(plan, feed).to_numpy().tolist() == [["A", 0, MIN_JOURNEYS + 9, 300]]


@pytest.mark.parametrize(
    "line",
    ["days: 0", "walk_spread: 30", "walk_spread: -0.1", "hold_ups: many", "run_reserve: 5", "hold_up_s: .inf"],
)
def test_a_senseless_setting_is_named(line, tmp_path):
    with pytest.raises(InputError, match=rf"params.yaml: rough_day\.{line.split(':')[0]}"):
        parse_settings(f"rough_day:\n  {line}\n", tmp_path / "params.yaml")
