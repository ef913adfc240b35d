"""Plans that stay steady from day to day: the price on change, the choice among plans, and the blocks."""

from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from days import QUICK, SIX, busy_middle, hourly, planned
from toy import HOUR, both_ways, demand_of, instance_of, plan_of, trip

import turnback
from turnback.check import check_plan
from turnback.gtfs import Feed, export_gtfs, read_plan
from turnback.model import PUNCTUAL, Costs, Plan
from turnback.model.change import changed_trips, share_kept, share_of_blocks_kept
from turnback.pipeline.instance import auto_price
from turnback.pipeline.simulate import score_solution
from turnback.pipeline.solve import make_plan
from turnback.planners import chosen_planner
from turnback.planners.day.output.blocks import with_blocks
from turnback.settings.file import parse_settings
from turnback.simulate.score import passenger_minutes

NONE = Plan.empty()
BLOCK_RULES = {"duties", "size", "turn_time", "turnback_tracks", "depot_balance"}


def test_the_measures_of_change_on_a_case_worked_by_hand():
    old = plan_of([trip(f"old{hour}", "AB", hour * HOUR, train="one") for hour in (6, 7, 8, 9)])
    new = plan_of(
        [
            trip("same", "AB", 6 * HOUR + 60, train="one"),
            trip("other train", "AB", 7 * HOUR, train="two"),
            trip("later", "AB", 8 * HOUR + 61, train="one"),
            trip("longer", "ABC", 9 * HOUR, train="one"),
        ]
    )
    assert (changed_trips(old, new), share_kept(old, new), share_of_blocks_kept(old, new)) == (2, 0.5, 0.25)
    assert (changed_trips(NONE, new), share_of_blocks_kept(NONE, new), changed_trips(new, NONE)) == (4, 0, 0)
    without_trains = replace(new, duties=NONE.duties)
    assert share_of_blocks_kept(without_trains, without_trains) == 0


@cache
def line():
    """Returns a line with a depot at each end, a turn-back between them, and a shortest layover of two minutes."""
    rules = {"red": {"trains": 99, "depots": ["A", "E"], "turnbacks": {"C": 3}}}
    return instance_of(both_ways("ABCDE", [SIX, 9 * HOUR]), [("A", "E", SIX, 9 * HOUR, 9)], min_turn_s=120, lines=rules)


def blocked(trips, in_force=NONE):
    return with_blocks(plan_of(trips), line().rules, NONE, in_force)


def trains(plan):
    return dict(plan.duties[["trip_id", "train_id"]].to_numpy())


def random_round_trips(random, name, count):
    """Returns round trips from a depot. Each takes 19 minutes each way, or 9 if it turns short at C."""
    trips = []
    for number in range(count):
        stations, leave_s = random.choice(["ABCDE", "EDCBA", "ABC", "EDC"]), SIX + int(random.integers(6 * HOUR))
        back_s = leave_s + 300 * len(stations) + int(random.integers(-240, 200))
        trips.append([trip(f"{name}{number}a", stations, leave_s), trip(f"{name}{number}b", stations[::-1], back_s)])
    return trips


def fewest_trains(plan):
    """Counts the trains without any blocks: at each station, the most departures beyond the trains that are ready."""
    ends = plan.ends()
    return sum(
        max(
            0,
            *(
                number - (ends["arrive_s"][ends["to_station"] == station] + 120 <= leave_s).sum()
                for number, leave_s in enumerate(departures_s, 1)
            ),
        )
        for station, departures_s in ends.groupby("from_station")["leave_s"]
    )


def block_faults(plan):
    faults = check_plan(plan, line().network, line().rules).faults
    return [fault.what for fault in faults if fault.rule in BLOCK_RULES]


@pytest.mark.parametrize("seed", range(12))
def test_old_blocks_never_cost_a_train_or_a_track_and_stay_if_no_trip_changes(seed):
    random = np.random.default_rng(seed)
    round_trips = random_round_trips(random, "old", 50)
    old = blocked([one for pair in round_trips for one in pair])
    new_trips = [one for pair in round_trips[seed + 1 :] + random_round_trips(random, "new", seed) for one in pair]
    afresh, steady = blocked(new_trips), blocked(new_trips, old)

    assert block_faults(steady) == block_faults(afresh)
    assert [fault for fault in block_faults(steady) if "stand at C" not in fault] == []
    assert check_plan(steady, line().network, line().rules).trains == {"red": fewest_trains(steady)}
    assert steady.duties["train_id"].nunique() == fewest_trains(steady)
    assert share_of_blocks_kept(old, steady) > share_of_blocks_kept(old, afresh)

    renamed = replace(steady, duties=steady.duties.assign(train_id="our " + steady.duties["train_id"]))
    assert trains(blocked(new_trips, renamed)) == trains(renamed)


def shuttle_service(shifts_s=None):
    """Returns a trip each way every ten minutes, with layovers of eleven. `shifts_s` delays some trips from A."""
    starts_s = dict(enumerate(range(SIX, 12 * HOUR, 600)))
    up = [trip(f"up{at}", "ABCDE", start_s + (shifts_s or {}).get(at, 0)) for at, start_s in starts_s.items()]
    return up + [trip(f"down{at}", "EDCBA", start_s) for at, start_s in starts_s.items()]


def test_retimed_trips_keep_their_trains_and_so_does_the_rest_of_the_day():
    old = blocked(shuttle_service())
    new = blocked(shuttle_service({0: 200, 10: 250, 11: -200}), old)
    assert changed_trips(old, new) == 3
    assert trains(new) == trains(old)


def test_an_added_round_trip_does_not_renumber_the_trains():
    old = blocked(shuttle_service())
    early = [trip("early up", "ABCDE", 4 * HOUR), trip("early down", "EDCBA", 5 * HOUR)]
    assert trains(old).items() < trains(blocked(early + shuttle_service(), old)).items()


def test_no_train_gets_the_id_of_a_train_of_a_kept_line():
    old = blocked(shuttle_service())
    kept = plan_of([trip("kept", "FG", SIX, "blue", train="red-train-01")])
    new = with_blocks(plan_of(shuttle_service()), line().rules, kept, old)
    assert set(new.duties["train_id"]) ^ set(old.duties["train_id"]) == {"red-train-01", "red-train-07"}


@pytest.mark.parametrize(
    ("slack_min", "chosen"), [((60, 20, 0), 1), ((60, 5, 4), 1), ((60, 20, 5), 2), ((4, 2, 0), 0)], ids=str
)
def test_a_depot_sends_out_the_latest_train_with_slack_or_else_the_one_that_has_stood_longest(slack_min, chosen):
    leave_s = 9 * HOUR
    trips = [trip(f"in{at}", "EDCBA", leave_s - 1140 - 120 - 60 * minutes) for at, minutes in enumerate(slack_min)]
    train_of = trains(blocked([*trips, trip("out", "ABCDE", leave_s)]))
    assert train_of["out"] == train_of[f"in{chosen}"]


def test_a_train_that_is_needed_later_anyway_relieves_a_tight_layover_unless_that_link_is_old():
    trips = [trip("in", "EDCBA", SIX), trip("tight", "ABCDE", SIX + 1260), trip("later", "ABCDE", 8 * HOUR)]
    train_of = trains(blocked(trips))
    assert train_of["in"] == train_of["later"] != train_of["tight"]
    old = plan_of([one | {"train_id": train} for one, train in zip(trips, "XXY", strict=True)])
    assert trains(blocked(trips, old)) == trains(old)


def test_blocks_and_sizes_pass_through_the_gtfs_into_the_next_plan(tmp_path):
    instance = busy_middle({"trains": 14}, sizes=[30, 200], trains_of_size={200: 10})
    old = planned(replace(instance, costs=Costs(2, 10, 0, place_km=0.001)))
    (tmp_path / "old.zip").write_bytes(export_gtfs(old, instance.network, date(2030, 3, 4)))
    in_force = read_plan(Feed(tmp_path / "old.zip"), instance.day, instance.network)[0]
    assert share_of_blocks_kept(old, in_force) == 1
    # Without a price on change, places this dear would make every train a small one.
    new = planned(replace(instance, in_force=in_force, costs=Costs(2, 10, 0, changed_trip=1e5, place_km=1)), seed=1)
    assert (changed_trips(old, new), share_of_blocks_kept(old, new)) == (0, 1)


@cache
def free_solution():
    return make_plan(busy_middle(), QUICK)


def priced(instance, in_force, price):
    return replace(instance, in_force=in_force, costs=replace(instance.costs, changed_trip=price))


def test_a_lasting_change_in_demand_wins_through_in_three_nights_and_then_the_plan_rests():
    """The crowd between B and D leaves eight o'clock for ten."""
    crowd = [(*pair, 10 * HOUR, 11 * HOUR, 900) for pair in ("BD", "DB")]
    instance = replace(busy_middle(), demand=demand_of(hourly(("AE", "EA", "BD", "DB")) + crowd))
    plans = [free_solution().plan]
    for night in range(1, 5):
        tonight = priced(instance, plans[-1], auto_price(replace(instance, in_force=plans[-1])))
        plans.append(make_plan(tonight, QUICK.model_copy(update={"seed": night})).plan)
    before, after, free = passenger_minutes([plans[0], plans[3], planned(instance)], instance, 0)
    assert before > 1.5 * free
    assert before - after > 0.85 * (before - free)
    assert share_kept(plans[3], plans[4]) >= 0.9


@cache
def plan_for_no_crowd():
    return planned(replace(busy_middle(), demand=demand_of(hourly(("AE", "EA")))))


@pytest.mark.parametrize(("price_over_gain", "is_kept"), [(0.9, False), (1.1, True)])
def test_a_better_plan_replaces_the_plan_in_force_only_if_it_gains_more_than_its_changes_cost(
    monkeypatch, price_over_gain, is_kept
):
    instance, better = busy_middle(), free_solution()
    old = plan_for_no_crowd()
    old = replace(old, duties=old.duties.assign(train_id="our " + old.duties["train_id"]))
    old_minutes, new_minutes = passenger_minutes([old, better.plan], instance, QUICK.seed)
    gain_min = (old_minutes - new_minutes) * instance.demand.flows()["passengers"].sum()
    price = price_over_gain * gain_min / changed_trips(old, better.plan)
    planner = replace(chosen_planner(QUICK), solve=lambda *_: better)
    monkeypatch.setattr("turnback.pipeline.solve.chosen_planner", lambda _: planner)
    chosen = make_plan(priced(instance, old, price), QUICK).plan
    assert trains(chosen) == trains(old if is_kept else better.plan)


def test_the_metrics_tell_of_change_only_with_a_plan_in_force_and_not_for_an_instance_of_the_first_release():
    def change(in_force, roughness):
        instance = replace(busy_middle(), in_force=in_force, roughness=roughness)
        return score_solution(free_solution(), instance, 0).metrics.get("change")

    same = free_solution().plan
    assert change(same, PUNCTUAL) == {"trips_kept": 1, "trips_changed": 0, "blocks_kept": 1}
    assert change(NONE, PUNCTUAL) is change(same, None) is None


@pytest.mark.parametrize("value", ["-1", "true", "automatic"])
def test_a_bad_price_gets_one_message(value):
    with pytest.raises(turnback.InputError, match=r"^params.yaml: costs.changed_trip is .*auto, or a number.*$"):
        parse_settings(f"costs: {{changed_trip: {value}}}", Path("params.yaml"))
