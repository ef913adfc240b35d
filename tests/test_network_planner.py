"""The network planner on instances: the paper's case, the simulator, chained horizons, duties and bad input."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from toy import HOUR, both_ways, instance_of, instance_of_case

from turnback.check import check_plan
from turnback.errors import InputError, NoPlanError
from turnback.examples import bengaluru, blanco, shapes
from turnback.model import Habits
from turnback.pipeline.chain import instance_from_files
from turnback.pipeline.instance import rules_for_planner
from turnback.pipeline.network import ServiceDay
from turnback.planners import solve
from turnback.planners.common.deadline import Deadline
from turnback.planners.network import METHODS
from turnback.planners.network.flows import carry_passengers, objective_of
from turnback.planners.network.horizon import PlanningHorizon
from turnback.planners.network.pattern import FULL, SHORT, ChosenTrips
from turnback.planners.network.to_plan import assemble_plan
from turnback.settings import Settings, SolveSettings
from turnback.simulate import draw_passengers, simulate
from turnback.support.progress import silent

# Table A.8: for each trip and station, the passengers who alight, the passengers who board, and the load.
TABLE_A8 = [
    [(0, 50, 50), (20, 400, 430), (257.5, 627.5, 800), (746.13, 725, 778.88), (778.88, 0, 0)],
    [(0, 0, 0), (0, 606.94, 606.94), (364.17, 1231.59, 1474.36), (1474.36, 0, 0), (0, 0, 0)],
    [(0, 0, 0), (0, 364.02, 364.02), (218.41, 603.05, 748.66), (748.66, 0, 0), (0, 0, 0)],
    [(0, 162.6, 162.6), (65.04, 655.05, 752.61), (449.94, 1297.33, 1600), (1494.25, 1494.25, 1600), (1600, 0, 0)],
    [(0, 37.4, 37.4), (14.96, 373.99, 396.43), (237.48, 641.05, 800), (747.38, 446.03, 498.65), (498.65, 0, 0)],
]


@pytest.fixture(scope="module")
def case():
    instance, settings = instance_of_case(blanco.case_study())
    return instance, settings.solve


@pytest.fixture(scope="module")
def line_1(case):
    """The problem of the paper's line 1 alone, and its published trips. Transfers reach station 3 as bulks."""
    horizon = PlanningHorizon(case[0], case[1].network)
    problem = horizon.problem(horizon.pieces[0], {})
    pattern = problem.patterns[0]
    starts_s = pattern.first_start_s + 60 * np.array([0, 9.5694 - 3.5, 13.2096 - 3.5, 16.26, 20])
    plan = ChosenTrips.at_usual_times(
        pattern, starts_s, np.array([FULL, SHORT, SHORT, FULL, FULL]), np.array([0, 1, 0, 1, 0])
    )
    arrivals = list(pattern.arrivals)
    arrivals[2] = arrivals[2].with_bulks(plan.leave_s[:, 2] // 1, np.array([79, 401.8, 166.2, 511.3, 192.3]))
    return dataclasses.replace(problem, patterns=[dataclasses.replace(pattern, arrivals=arrivals)], transfers=[]), plan


def test_the_published_plan_gives_table_a8_and_its_costs(line_1):
    problem, plan = line_1
    (flows,) = carry_passengers(problem, [plan])
    # The transfers are known to a tenth of a passenger.
    assert np.dstack([flows.alighted(), flows.boarded, flows.load()]) == pytest.approx(np.array(TABLE_A8), abs=0.05)
    assert flows.refused.sum() == pytest.approx(210.94, abs=0.1)
    costs = flows.costs(problem)
    assert list(costs.values())[:4] == pytest.approx([409.08, 102.27, -1736.16, -541.70], abs=0.02)
    assert sum(costs.values()) == pytest.approx(-1726.95, abs=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_left_free_line_1_does_at_least_as_well(line_1, case, method, monkeypatch):
    monkeypatch.setattr("turnback.planners.network.fast.MAX_BINARIES_TO_PROVE", 0)  # Or `fast` would use the MILP.
    result = METHODS[method](line_1[0], case[1], Deadline(600), silent)
    assert objective_of(line_1[0], [trips.in_whole_seconds() for trips in result.trips]) <= -1726.95


def test_journeys_give_back_the_papers_shares(case):
    horizon = PlanningHorizon(case[0], case[1].network)
    problem = horizon.problem(horizon.pieces[0], {})
    assert [transfer.share for transfer in problem.transfers] == pytest.approx([0.4] * 8)
    for pattern in problem.patterns:
        assert pattern.shares[:4] == pytest.approx(blanco.CASE_SHARES)


@pytest.mark.parametrize("seed", range(6))
def test_on_any_plan_the_models_flows_are_the_simulators(case, seed):
    """Passengers and capacities are a hundred times the paper's, so that chance hardly matters."""
    instance, random, scale = case[0], np.random.default_rng(seed), 100
    demand = dataclasses.replace(
        instance.demand, rates=instance.demand.rates.eval(f"passengers = passengers * {scale}")
    )
    limits = dataclasses.replace(instance.rules.limits, sizes=(800 * scale, 1600 * scale))
    habits = Habits(persistence=(1.0, 0.5)[seed % 2], take_first_train=True)
    instance = dataclasses.replace(
        instance, demand=demand, habits=habits, rules=dataclasses.replace(instance.rules, limits=limits)
    )
    horizon = PlanningHorizon(instance, case[1].network)
    problem = horizon.problem(horizon.pieces[0], {})
    chosen = [
        ChosenTrips.at_usual_times(
            pattern,
            pattern.first_start_s + np.r_[0, np.arange(240, 1000, 240) + random.integers(-60, 60, 4), 1200],
            np.r_[FULL, random.integers(2, size=4), FULL],
            (random.random(6) < 0.3) * 1,
        )
        for pattern in problem.patterns
    ]
    all_flows = carry_passengers(problem, chosen)
    passengers = draw_passengers(demand.flows(), instance.network, seed, habits)
    loads = simulate(assemble_plan(horizon, list(enumerate(all_flows))), instance.network, passengers, 0).loads
    expected = np.vstack(
        [
            np.dstack([flows.boarded, flows.refused, flows.load()])[flows.pattern.picks_up[flows.trips.kind]]
            for flows in all_flows
        ]
    )
    assert expected[:, 1].max() > 100 * scale
    assert loads[["boarded", "refused", "load"]].to_numpy() / scale == pytest.approx(expected / scale, abs=16)


def whole_day(rules=None, objective="paper", **network):
    """Returns the instance and settings of two lines that cross at C. Most passengers ride between B and D."""
    trips = both_ways("ABCDE", range(6 * HOUR, 12 * HOUR + 1, 600))
    trips += both_ways("FCG", range(6 * HOUR, 12 * HOUR + 1, 900), "blue")
    pairs = [("B", "D", 9000), ("D", "B", 7000), ("A", "G", 1500), ("F", "E", 900)]
    rows = [(origin, end, 6 * HOUR, 11 * HOUR, count) for origin, end, count in pairs]
    rules = {"sizes": [300, 600], "lines": {"red": {"turnbacks": {"B": 1, "D": 1}}}} | (rules or {})
    rules |= {"min_headway_s": 150}
    settings = Settings(
        rules=rules, solve={"planner": "network", "moves_per_trip": 200, "network": network | {"objective": objective}}
    )
    instance = instance_of(trips, [*rows, ("B", "C", 8 * HOUR - 400, 8 * HOUR - 400, 3000)], **rules)
    service = ServiceDay(instance.day, instance.network, instance.timetable, instance.rules, [])
    return dataclasses.replace(instance, rules=rules_for_planner(service, settings)), settings.solve


@pytest.mark.parametrize(
    "options", [{}, {"horizon": ["07:05", "08:55"]}, {"slower": 0.2, "longer_stops_s": 60, "retiming_minute": 0.01}]
)
def test_chained_pieces_and_kept_trips_make_one_plan_that_can_be_run(options):
    instance, settings = whole_day({"max_headway_s": 900, "max_headway_early_and_late_s": 900}, **options)
    plan = solve(instance, settings).plan
    verdict = check_plan(plan, instance.network, instance.rules)
    assert (verdict.faults, set(instance.rules.report_only)) == ([], {"fleet", "train_km", "depot_balance"})
    assert plan.duties["train_id"].nunique() < len(plan.trips) / 3
    assert (plan.ends()["to_station"] == "D").any(), "short turns run on the busiest part"
    kept = plan.ends().merge(instance.timetable.ends(), on=["trip_id", "leave_s"])
    assert not kept["leave_s"].between(7 * HOUR + 1, 9 * HOUR).any()
    assert kept.empty == ("horizon" not in options)


def test_for_a_city_the_plan_keeps_the_fleet_and_the_headways_and_shortens_the_wait():
    """A round trip on red takes 44 min, so the feed's headway of 10 min needs five trains or more."""
    lines = {"red": {"trains": 6, "turnbacks": {"B": 1, "D": 1}}, "blue": {"trains": 3}}
    instance, settings = whole_day(
        {"lines": lines, "sizes": [600], "places": 600, "comfortable_places": 500}, "service"
    )
    plan = solve(instance, settings).plan
    verdict = check_plan(plan, instance.network, instance.rules)
    assert (verdict.faults, {"fleet", "max_headway"} & set(instance.rules.report_only)) == ([], set())
    assert verdict.trains["red"] <= 6
    passengers = draw_passengers(instance.demand.flows(), instance.network, 0)
    wait_s, feed_wait_s = (
        simulate(one, instance.network, passengers, 600).wait_s for one in (plan, instance.timetable)
    )
    assert wait_s.mean() < feed_wait_s.mean()


def test_too_few_trains_for_the_longest_headway_are_named():
    with pytest.raises(NoPlanError, match=r"rules\.lines\.red\.trains"):
        solve(
            *whole_day(
                {"lines": {"red": {"trains": 2}, "blue": {"trains": 9}}, "max_headway_s": 900},
                "service",
                piece_s=86_400,
            )
        )


def test_a_queue_is_carried_into_the_next_piece():
    instance, settings = whole_day()
    horizon = PlanningHorizon(instance, settings.network)
    fresh, crowded = (horizon.problem(horizon.pieces[1], queues) for queues in ({}, {2: np.array([0, 500, 0, 0, 0])}))
    curves = [problem.patterns[2].arrivals[1] for problem in (fresh, crowded)]
    assert [curve.totals[0] for curve in curves] == pytest.approx([0, 500])
    assert len(horizon.pieces) == 3


def test_a_value_of_waiting_buys_shorter_waits():
    waits = []
    for price in (0, 0.2):
        instance, settings = whole_day(waiting_minute=price, horizon=["07:00", "09:00"])
        passengers = draw_passengers(instance.demand.flows(), instance.network, 0)
        waits.append(simulate(solve(instance, settings).plan, instance.network, passengers, 600).wait_s.mean())
    assert waits[1] < 0.9 * waits[0]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"lines": {"red": {"zone": ["B", "G"]}}}, InputError, r'red.zone: on this line, no station "G"'),
        ({"lines": {"red": {"zone": ["B", "C"]}}}, InputError, 'cannot turn at "C"'),
        ({"lines": {"red": {"zone": ["A", "E"]}}}, InputError, "must be a part of the line"),
        ({"lines": {"rad": {}}}, InputError, 'no line "rad"'),
        ({"horizon": ["08:00", "08:01"]}, InputError, "too short for its first and last trips"),
        ({"horizon": ["20:00", "22:00"]}, InputError, "Choose one within 06:00 to 12:00"),
        ({"horizon": ["08:00", "08:30"], "lines": {"red": {"max_trips": 13}}}, InputError, "too short for 13 trips"),
        ({"train_minute": {300: 1}}, InputError, "a cost for each of rules.sizes"),
        ({"lines": {"red": {"max_trips": 3}}}, NoPlanError, "Allow 9"),
    ],
)
def test_what_cannot_be_planned_is_named(options, error, message):
    with pytest.raises(error, match=message):
        solve(*whole_day({"max_headway_s": 900}, **options))


def test_shares_that_do_not_sum_to_one_are_refused():
    instance, settings = whole_day()
    demand = dataclasses.replace(instance.demand, shares=instance.demand.shares.eval("share = share * 0.9"))
    with pytest.raises(InputError, match=r"the shares of A at 06:00:00 sum to 0\.9"):
        solve(dataclasses.replace(instance, demand=demand), settings)


@pytest.mark.parametrize("shape", shapes.SHAPES)
def test_a_shape_has_the_lines_and_interchanges_of_its_name(shape):
    case = shapes.generate(shape)
    calls = pd.Series([station for route in case.routes.values() for station in route.stations])
    assert shape == f"{2 * len(case.routes)}L{(calls.value_counts() > 1).sum()}T"
    assert case.journeys.equals(shapes.generate(shape).journeys)
    assert not case.journeys.equals(shapes.generate(shape, seed=1).journeys)


def test_the_slides_lines_are_planned_the_same_every_time():
    instance, settings = instance_of_case(blanco.slides())
    quick = settings.solve.model_copy(update={"moves_per_trip": 100})
    first, second = (solve(instance, quick).plan for _ in range(2))
    assert check_plan(first, instance.network, instance.rules).faults == []
    assert first.stop_times.equals(second.stop_times) and first.duties.equals(second.duties)


def test_bengalurus_morning_peak(data):
    folder = data / "bengaluru"
    planner = {"planner": "network", "moves_per_trip": 100, "network": {"horizon": ["08:00", "10:00"]}}
    settings = Settings(**bengaluru.settings(folder), solve=SolveSettings(**planner))
    instance = instance_from_files(folder / bengaluru.FEED, [folder / bengaluru.COUNTS], settings)
    assert "Warning: the plan cannot keep the fleet" in instance.notes[-1], "the feed's evening peak needs too many"
    plan = solve(instance, settings.solve).plan
    assert check_plan(plan, instance.network, instance.rules).faults == []
    assert {"purple", "green"} <= set(plan.trips.dropna()["line_id"])
