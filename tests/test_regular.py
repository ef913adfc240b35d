"""Tests the regular planner against the paper's timetable, its own baselines, and enumeration."""

import dataclasses
from itertools import accumulate, product

import numpy as np
import pytest
from papers import table_b8
from toy import HOUR, both_ways, instance_of, instance_of_case

from turnback.check import check_plan
from turnback.errors import InputError, NoPlanError
from turnback.examples import wang
from turnback.planners import solve
from turnback.planners.common.deadline import Deadline
from turnback.planners.regular import METHODS, write_plan
from turnback.planners.regular.build import build_problem, up_and_down_patterns
from turnback.planners.regular.problem import DirectionDemand, RegularProblem
from turnback.planners.regular.rounding import in_whole_seconds
from turnback.settings import RegularSettings, SolveSettings
from turnback.support.progress import silent


@pytest.fixture(scope="module")
def yizhuang():
    """Returns the instance of the paper's line, and its problem."""
    instance = instance_of_case(wang.yizhuang())[0]
    return instance, build_problem(instance, up_and_down_patterns(instance), RegularSettings())


@pytest.fixture(scope="module")
def published(data, yizhuang):
    """Returns the departures of the paper's best timetable."""
    return table_b8(data.with_name("papers") / "wang-2018.txt", yizhuang[1])


def planned(instance, method="fast", **regular):
    """Returns the regular planner's record with these settings, once its plan has passed the checker."""
    solution = solve(instance, SolveSettings(planner="regular", method=method, nodes=20, regular=regular))
    assert check_plan(solution.plan, instance.network, instance.rules).faults == []
    return solution.record


def test_table_b8_needs_13_trains_and_15_depot_exits(yizhuang, published):
    instance, problem = yizhuang
    plan, score = write_plan(problem, published, up_and_down_patterns(instance)), problem.score(published)
    assert check_plan(plan, instance.network, instance.rules).trains == {"yizhuang": 13}
    assert (plan.duties["train_id"].nunique(), score.depot_exits, score.trains) == (15, 15, 13)


def test_table_b8_has_the_figures_that_follow_from_its_printed_times(yizhuang, published):
    """The paper gives 320 s for its unrounded times, and does not say how many neighbours it counts."""
    problem = yizhuang[1]
    one, two = (dataclasses.replace(problem, settings=RegularSettings(neighbours=count)) for count in (1, 2))
    assert [each.score(published).headway_variation_s for each in (one, two)] == pytest.approx([300, 383], abs=1)
    without_dwells = dataclasses.replace(problem, settings=RegularSettings(max_turn_s=720), min_layover_s=120)
    assert without_dwells.score(published).depot_exits == 16


def test_the_fast_path_beats_table_b8_and_both_baselines(yizhuang, published):
    instance, problem = yizhuang
    fast, two_stage, fixed = (planned(instance, method) for method in ("fast", "two-stage", "fixed"))
    assert fast.objective < min(two_stage.objective, fixed.objective, problem.score(published).objective)
    assert fast.estimates["heaviest_load"] <= 0.9


def tiny_problem(seed, **changes):
    """Returns five services in half a minute, so that every timetable in whole seconds can be tried."""
    random = np.random.default_rng(seed)
    demand = tuple(DirectionDemand(np.array([-9.0, 9, 18, 60]), random.uniform(0, 0.09, (3, 2))) for _ in range(2))
    settings = RegularSettings(max_turn_s=3, platform_s=1, nominal=(0.3, 8, 2), max_load=10, **changes)
    return RegularProblem(
        settings,
        services=5,
        first_departure_s=0,
        last_departure_s=26,
        trip_s=(4, 4),
        min_headway_s=4,
        max_headway_s=9,
        min_layover_s=2,
        far_tracks=2,
        trains=3,
        demand=demand,
    )


def three_trains_suffice(up_s, back_s, depot_s):
    """Tries every way to give the services to three trains. A layover takes 2 or 3 s."""
    for trains in product(range(3), repeat=len(up_s)):
        blocks = [np.flatnonzero(np.equal(trains, train)) for train in range(3)]
        gaps_s = np.concatenate([up_s[block[1:]] - back_s[block[:-1]] for block in blocks])
        if (np.isin(gaps_s, (2, 3)) | (gaps_s >= max(depot_s, 2))).all():
            return True
    return False


def cheapest_by_enumeration(problem):
    timetables = []
    for headways_s, layovers_s in product(product(range(4, 10), repeat=4), product((2, 3), repeat=5)):
        if sum(headways_s) == 26:
            up_s = np.array([0.0, *accumulate(headways_s)])
            down_s = up_s + 4 + layovers_s
            if all(4 <= headway_s <= 9 for headway_s in np.diff(down_s)):
                timetables.append(np.array([up_s, down_s]))
    timetables.sort(key=lambda times_s: problem.score(times_s).objective)
    best_s = next(each for each in timetables if three_trains_suffice(each[0], each[1] + 4, problem.settings.depot_s))
    return problem.score(best_s).objective


@pytest.mark.parametrize("seed", range(3))
def test_on_a_tiny_line_the_milp_equals_enumeration_and_the_search_comes_near(seed, monkeypatch):
    problem = tiny_problem(seed)
    least = cheapest_by_enumeration(problem)
    result = METHODS["milp"](problem, SolveSettings(nodes=10**6), Deadline(600), silent)
    assert (problem.score(result.times_s).total, result.bound) == pytest.approx((least, least), abs=1e-5)
    # So small a problem usually goes to the MILP, because rounding to seconds costs the search much here.
    monkeypatch.setattr("turnback.planners.regular.methods.MAX_SERVICES_TO_PROVE", 0)
    searched = METHODS["fast"](problem, SolveSettings(), Deadline(600), silent)
    assert searched.bound is None
    assert least - 1e-9 <= problem.score(in_whole_seconds(problem, searched.times_s)).total <= 1.3 * least


def test_with_a_slow_depot_the_milp_still_equals_enumeration():
    """Pull-outs are free here, so that only the time in the depot keeps trains from going there."""
    quick, slow = (tiny_problem(2, weights=(1, 1, 0), depot_s=depot_s) for depot_s in (0, 20))
    least = cheapest_by_enumeration(slow)
    assert least > cheapest_by_enumeration(quick) + 0.01
    result = METHODS["milp"](slow, SolveSettings(nodes=10**6), Deadline(600), silent)
    assert (slow.score(result.times_s).total, result.bound) == pytest.approx((least, least), abs=1e-5)


@pytest.fixture(scope="module")
def morning():
    """Returns three hours on line A-B-C, with a depot at A and a peak from 07:00 to 08:00."""
    journeys = [
        ("A", "C", 6 * HOUR, 7 * HOUR, 1500),
        ("A", "C", 7 * HOUR, 8 * HOUR, 4000),
        ("C", "A", 6 * HOUR, 9 * HOUR, 3000),
    ]
    rules = {"max_headway_s": 900, "max_headway_early_and_late_s": 900, "lines": {"red": {"depots": "A", "trains": 5}}}
    trips = both_ways("ABC", range(6 * HOUR, 9 * HOUR + 1, 600))
    return instance_of(trips, journeys, places=1000, report_only=["train_km", "first_train", "last_train"], **rules)


def test_every_method_gives_a_plan_that_can_be_run_and_none_beats_the_milps_bound(morning):
    records = {method: planned(morning, method) for method in METHODS}
    assert [method for method, record in records.items() if record.bound is not None] == ["milp"]
    within_limit = [record.objective for record in records.values() if record.estimates["heaviest_load"] <= 0.9]
    assert len(within_limit) >= 4
    assert 0 < records["milp"].bound <= min(within_limit)


def test_a_train_stays_in_a_slow_depot_for_long_enough(morning):
    def trains_with_an_hour_in_the_depot(**regular):
        solution = solve(morning, SolveSettings(planner="regular", regular={"weights": (1, 0, 0), **regular}))
        blocks = solution.plan.ends().merge(solution.plan.duties).groupby("train_id")
        out_s, back_s = blocks["leave_s"].min(), blocks["arrive_s"].max() + 3600
        return max(((out_s <= time_s) & (time_s < back_s)).sum() for time_s in out_s)

    assert trains_with_an_hour_in_the_depot(depot_s=3600) <= 5 < trains_with_an_hour_in_the_depot()


def test_a_bound_on_one_figure_holds_at_the_cost_of_the_others(morning):
    free = planned(morning, weights=(1, 0, 0))
    bounded = planned(morning, weights=(1, 0, 0), at_most=(None, 100, None))
    assert bounded.estimates["headway_variation_s"] <= 100 < free.estimates["headway_variation_s"]
    assert bounded.estimates["load_variation"] > free.estimates["load_variation"]


def test_what_cannot_be_met_is_named(morning):
    with pytest.raises(NoPlanError, match=r"solve.regular.services: 5 cannot .* Give from 13 to"):
        planned(morning, services=5)
    with pytest.raises(NoPlanError, match=r"solve.regular.max_load: .* Raise it"):
        planned(morning, max_load=0.2)
    lines = {"red": dataclasses.replace(morning.rules.lines["red"], trains=2)}
    with pytest.raises(NoPlanError, match="Give the line 3 trains"):
        planned(dataclasses.replace(morning, rules=dataclasses.replace(morning.rules, lines=lines)))


@pytest.mark.parametrize(
    ("second_line", "message"), [("red", "(?s)branch.*stock"), ("blue", "takes one line.*day or stock")]
)
def test_a_branch_or_a_second_line_is_sent_to_another_planner(second_line, message):
    trips = both_ways("ABC", [6 * HOUR, 7 * HOUR]) + both_ways("ABD", [6 * HOUR + 600, 7 * HOUR + 600], second_line)
    with pytest.raises(InputError, match=message):
        planned(instance_of(trips, [("A", "C", 6 * HOUR, 7 * HOUR, 10)]))
