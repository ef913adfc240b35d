"""The surge planner: the paper's corridor, and enumeration."""

import dataclasses

import numpy as np
import pytest
from toy import HOUR, both_ways, instance_of, instance_of_case

from turnback.check import check_plan
from turnback.errors import InputError, NoPlanError
from turnback.examples import canca
from turnback.planners import solve
from turnback.planners.common.duties import with_duties
from turnback.planners.surge import METHODS
from turnback.planners.surge.line import SurgeLine
from turnback.settings import SolveSettings

SURGE_S = 10 * HOUR + 1800


@pytest.fixture(scope="module")
def corridor():
    return instance_of_case(canca.corridor())[0]


@pytest.fixture(scope="module")
def line(corridor):
    return SurgeLine("C5", corridor.timetable, corridor, SURGE_S)


@pytest.fixture(scope="module")
def solution(corridor):
    """As in the paper: one shuttle between two regular trains."""
    return solve(corridor, SolveSettings(planner="surge", surge={"shuttles": 1, "whole_trips": False}))


@pytest.mark.parametrize("choose", METHODS.values())
def test_the_optima_are_those_recomputed_from_the_papers_data(line, choose):
    """The expected values come from trying offsets on a grid, so their loads may be a passenger off."""
    problem = line.problem(900, 99, "balance")

    def two_best(shuttles):
        best = choose(problem, shuttles)
        other_zones = [zone for zone in problem.zones if zone is not best.zone]
        return best, choose(dataclasses.replace(problem, zones=other_zones), shuttles)

    best, next_best = two_best(1)
    assert (best.zone.ends, next_best.zone.ends) == (("3", "8"), ("2", "8"))
    assert best.offset_s / 60 == pytest.approx(4.0, abs=0.05)
    assert (*problem.extreme_loads(best), problem.cost(next_best)) == pytest.approx((1717.8, 60.8, 1675.9), abs=1.2)
    best, next_best = two_best(2)
    assert (best.zone.ends, next_best.zone.ends) == (("2", "8"), ("3", "8"))
    assert (problem.cost(best), problem.cost(next_best)) == pytest.approx((1116.8, 1117.0), abs=0.15)


@pytest.mark.parametrize("objective", ["balance", "passengers", "passengers-per-train"])
@pytest.mark.parametrize(("shuttles", "reserve"), [(1, 99), (1, 5), (2, 99), (2, 9), (1, 2)])
def test_both_methods_equal_enumeration(line, objective, shuttles, reserve):
    problem, costs = line.problem(900, reserve, objective), []
    for zone in problem.zones:
        trains = np.ceil(zone.cycle_s * shuttles / 600)
        for offset_s in np.arange(120, 600 / shuttles - 119.9, 0.5):
            share = 1 - offset_s / 600
            loads = np.r_[zone.loads - share * zone.local_loads, share * zone.local_loads / shuttles]
            heaviest, carried = max(loads.max(), zone.heaviest_load_outside), share * zone.local_passengers
            if heaviest <= 1900 and trains <= reserve:
                options = {"balance": heaviest - loads.min(), "passengers": -carried}
                costs.append(options.get(objective, -carried / trains))
    for choose in METHODS.values():
        choice = choose(problem, shuttles)
        if costs:
            assert problem.cost(choice) == pytest.approx(min(costs), rel=2e-3)
        else:
            assert choice is None


@pytest.mark.parametrize("direction", ["up", "down"])
def test_extra_trips_cut_the_wait_and_as_many_whole_trips_cut_it_more(solution, direction):
    """The paper's Table 1 has the shuttles ahead. Timed alike, whole trips serve the same passengers and others too."""
    wait = {name.split(".")[0]: value for name, value in solution.record.estimates.items() if f".{direction}_" in name}
    assert wait["with whole trips"] < wait["with shuttles"] < wait["as it runs"]
    assert wait["without the crowd"] < wait["as it runs"]
    assert "Whole trips would serve passengers better. Set solve.surge.whole_trips" in solution.record.notes[1]


def test_by_default_the_best_option_runs_and_the_fewest_shuttles_stand_beside_it(corridor, solution):
    best = solve(corridor, SolveSettings(planner="surge"))
    waits = {name: value for name, value in best.record.estimates.items() if name.endswith(".mean_wait_min")}
    assert min(waits, key=waits.get) == "with whole trips.mean_wait_min"
    assert waits["with the fewest shuttles.mean_wait_min"] == solution.record.estimates["with shuttles.mean_wait_min"]
    assert "whole trips on C5" in best.record.notes[0]
    assert check_plan(best.plan, corridor.network, corridor.rules).faults == []


def test_extra_trips_use_no_more_trains_than_the_reserve(corridor):
    plan = solve(corridor, SolveSettings(planner="surge", surge={"reserve": 5})).plan
    assert 0 < plan.duties["train_id"][plan.duties["trip_id"].str.contains("shuttle")].nunique() <= 5


def test_the_time_to_clear_a_crowd_is_that_of_the_train_that_takes_its_last_passenger():
    """Trains for 100 leave A every 10 minutes from 08:00, and 450 come at 08:01. Five trains carry them."""
    trips = both_ways("ABC", range(7 * HOUR, 10 * HOUR, 600))
    crowd = [("A", "C", 8 * HOUR + 60, 8 * HOUR + 60, 450)]
    instance = instance_of(trips, crowd, places=100, min_headway_s=240, lines={"red": {"trains": 12}})
    record = solve(instance, SolveSettings(planner="surge")).record
    assert record.estimates["as it runs.cleared_min"] == 49
    # Five trains at the shortest headway take 16 minutes.
    assert 16 <= record.estimates["with shuttles.cleared_min"] < 30
    assert "Even empty trains 240 s apart would need 16 min for them" in record.notes[1]


def test_two_shuttles_run_each_way_and_no_regular_trip_moves(corridor, solution):
    regular = corridor.timetable.stop_times
    assert solution.plan.stop_times[: len(regular)].equals(regular)
    shuttles = solution.plan.ends().query("trip_id.str.contains('shuttle')")
    assert sorted(shuttles["from_station"] + shuttles["to_station"]) == ["38", "38", "83", "83"]
    assert check_plan(solution.plan, corridor.network, corridor.rules).faults == []


def test_too_small_a_reserve_is_named(corridor):
    with pytest.raises(NoPlanError, match="no shuttles on C5 can carry the crowd"):
        solve(corridor, SolveSettings(planner="surge", surge={"reserve": 1}))


def test_a_day_without_a_surge_says_how_to_give_one():
    instance = instance_of(both_ways("ABC", range(6 * HOUR, 9 * HOUR, 600)), [("A", "C", 7 * HOUR, 8 * HOUR, 100)])
    with pytest.raises(InputError, match=r"Add one to fit\.events"):
        solve(instance, SolveSettings(planner="surge"))


def test_shuttles_take_their_trains_from_a_depot_that_can_spare_them(corridor):
    running = with_duties(corridor.timetable, corridor.network, corridor.rules)
    rules = dataclasses.replace(corridor.rules, report_only=("train_km",))
    plan = solve(dataclasses.replace(corridor, in_force=running, rules=rules), SolveSettings(planner="surge")).plan
    assert plan.duties[: len(running.duties)].equals(running.duties)
    assert set(plan.empty_runs["from_station"]) <= set(rules.lines["C5"].depots)
    assert [fault for fault in check_plan(plan, corridor.network, rules).faults if fault.rule != "depot_balance"] == []
