from collections import defaultdict

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from toy import both_ways, network_of, passengers_of, plan_of, trip

from turnback.simulate import simulate
from turnback.simulate.simulation import KERNELS
from turnback.support.compiled import compile_now

PATHS = {"red": "ABCD", "blue": "ECF", "green": "BCDG"}
NETWORK = network_of([sample for line, path in PATHS.items() for sample in both_ways(path, [0], line)])


def run(trips, rows, places=100, network=NETWORK, **habits):
    return simulate(plan_of(trips), network, passengers_of(rows, network, **habits), places)


def at(time_s, pair, count=1):
    """Returns a flow of passengers who all set out at one time, between a pair of stations such as "AB"."""
    return (*pair, time_s, time_s, count)


def test_a_full_train_leaves_the_latest_comers_behind():
    day = run([trip("1", "ABCD", 100), trip("2", "ABCD", 400)], [at(10, "AD"), at(20, "AB"), at(30, "AC")], places=2)
    assert list(day.wait_s) == [90, 80, 370]
    assert list(day.left_behind) == [False, False, True]
    assert list(day.loads["load"]) == [2, 1, 1, 1, 1, 0]
    assert list(day.loads["refused"]) == [1, 0, 0, 0, 0, 0]


def test_passengers_let_a_short_trip_go_if_it_ends_before_their_station():
    day = run([trip("short", "ABC", 100), trip("whole", "ABCD", 400)], [at(0, "AC"), at(1, "AD")])
    assert list(day.wait_s) == [100, 399]
    assert not day.left_behind.any()


def test_a_change_needs_the_walk_and_adds_its_wait():
    at_change_s = 540 + 120
    onward = [trip("missed", "CF", at_change_s - 1, "blue"), trip("caught", "CF", at_change_s + 50, "blue")]
    assert list(run([trip("1", "ABCD", 0), *onward], [at(0, "AF")]).wait_s) == [50]


def test_passengers_take_any_line_that_serves_their_leg():
    assert list(run([trip("red", "ABCD", 300), trip("green", "BCDG", 70, "green")], [at(0, "BD")]).wait_s) == [70]


def test_time_aboard_beyond_the_usual_ride_is_waiting():
    assert list(run([trip("slow", "ABC", 0, dwell_s=100)], [at(0, "AC")]).wait_s) == [40]


def test_one_who_never_arrives_is_stranded_and_charged_an_hour():
    day = run([trip("1", "ABCD", 100)], [at(0, "AF"), at(101, "AB")])
    assert (list(day.stranded), list(day.wait_s)) == ([True, True], [3700, 3600])


def test_nobody_rides_a_ring_the_long_way_round():
    trips = [trip("long", "ABCDEFA", 100), trip("near", "AFEDCBA", 400)]
    assert list(run(trips, [at(0, "AF")], network=network_of(trips)).wait_s) == [400]


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_kernel_is_compiled_for_the_types_it_declares(kernel):
    run([trip("1", "AB", 0)], [at(0, "AB")])
    compile_now(kernel)
    assert len(kernel.signatures) == 1


@st.composite
def days(draw):
    """Draws random trips, flows of passengers, and a capacity."""
    trips = []
    for number in range(draw(st.integers(1, 14))):
        line = draw(st.sampled_from(sorted(PATHS)))
        path = PATHS[line][:: draw(st.sampled_from([1, -1]))]
        first = draw(st.integers(0, len(path) - 2))
        # Distinct remainders keep any two events off the same second.
        leave_s = draw(st.integers(0, 60)) * 60 + number
        trips.append(trip(f"t{number}", path[first : draw(st.integers(first + 2, len(path)))], leave_s, line))
    pairs = st.permutations("ABCDEFG").map(lambda stations: stations[:2])
    flows = draw(st.lists(st.tuples(pairs, st.integers(0, 2500), st.integers(1, 12)), min_size=1, max_size=12))
    return trips, [(*pair, start_s, start_s + 600, count) for pair, start_s, count in flows], draw(st.integers(1, 9))


@pytest.mark.parametrize("follow_service", [False, True])
@settings(max_examples=60)
@given(days())
def test_passengers_are_conserved(follow_service, day):
    trips, rows, places = day
    result = run(trips, rows, places, follow_service=follow_service)
    loads, people = result.loads, result.passengers
    assert len(result.wait_s) == result.outcome().waits["journeys"].sum() == sum(row[-1] for row in rows)
    assert loads["load"].between(0, places).all()
    assert (loads.query("refused > 0")["load"] == places).all()
    for _, trip_loads in loads.groupby("trip_id"):
        assert list((trip_loads["boarded"] - trip_loads["alighted"]).cumsum() + trip_loads["alighted"]) == list(
            trip_loads["load"]
        )
        assert trip_loads["boarded"].sum() == trip_loads["alighted"].sum()
    legs = people.routes.legs[people.origin, people.destination]
    assert legs[~result.stranded].sum() <= loads["boarded"].sum() <= len(legs) + loads["transfers"].sum()
    if not follow_service:  # A detour may take more trains than the usual route.
        assert loads["boarded"].sum() <= legs.sum() - result.stranded.sum()


@settings(max_examples=60)
@given(days())
def test_the_compiled_day_equals_a_plain_one(day):
    trips, rows, places = day
    result = run(trips, rows, places, follow_service=False)
    plain = plain_day(trips, result.passengers, places)
    assume(not any(person.get("lost_a_tie") for person in plain))
    assert result.stranded.sum() == sum(not person["home"] for person in plain)
    assert np.where(result.stranded, 0, result.wait_s).sum() == pytest.approx(
        sum(person["wait"] for person in plain if person["home"])
    )
    assert result.left_behind.sum() == sum(person["refused"] for person in plain)


def plain_day(trips, passengers, places):
    """The simulator written plainly and slowly. Returns a dictionary for each passenger."""
    names, routes = list(passengers.routes.stations), passengers.routes
    people = [
        {"at": origin, "to": destination, "ready": start_s, "wait": 0, "home": False, "refused": False, "train": None}
        for origin, destination, start_s in zip(
            passengers.origin, passengers.destination, passengers.start_s, strict=True
        )
    ]
    events = [
        (call[2 + leaves], leaves, number, planned)
        for planned in trips
        for number, call in enumerate(planned["calls"])
        for leaves in (0, 1)
    ]
    aboard = defaultdict(int)
    for now, leaves, position, planned in sorted(events, key=lambda event: event[:3]):
        here, *ahead = (names.index(call[1]) for call in planned["calls"][position:])
        last_aboard_s = None
        for person in sorted(people, key=lambda person: person["ready"]):
            end = routes.leg_end[person["at"], person["to"]]
            if not leaves and person["train"] == planned["trip_id"] and end == here:
                person.update(at=here, ready=now + 120, train=None, home=here == person["to"])
                aboard[planned["trip_id"]] -= 1
            elif leaves and not person["train"] and person["at"] == here and person["ready"] <= now and end in ahead:
                if aboard[planned["trip_id"]] < places:
                    person.update(train=planned["trip_id"], wait=person["wait"] + now - person["ready"])
                    aboard[planned["trip_id"]] += 1
                    last_aboard_s = person["ready"]
                else:
                    person["refused"] = True
                    # Of two who come from one train in the same second, either may get the last place.
                    person["lost_a_tie"] = person.get("lost_a_tie") or person["ready"] == last_aboard_s
    return people
