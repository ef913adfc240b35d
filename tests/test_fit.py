import tempfile
from datetime import date, timedelta
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from toy import HOUR, both_ways, counts_of, network_of

from turnback.demand import History, fit_demand
from turnback.demand.pieces import find_breakpoints
from turnback.errors import InputError
from turnback.settings import FitSettings

NETWORK = network_of(both_ways("ABC", [6 * HOUR]) + both_ways("CD", [6 * HOUR], "blue"))
MONDAY = date(2030, 3, 4)


def fit_files(files, day, time_is="entry", **chosen):
    with tempfile.TemporaryDirectory() as folder:
        counts = counts_of(Path(folder), files, NETWORK.stations, time_is=time_is)
        return fit_demand(History(counts, NETWORK, FitSettings(**chosen)), MONDAY + timedelta(day))


def fit(rows, day, time_is="entry", **chosen):
    """Returns the demand of a day, given by its number from Monday. A row is (day's number, hour, "AB", journeys)."""
    lines = [f"{MONDAY + timedelta(on)},{hour},{pair[0]},{pair[1]},{n}" for on, hour, pair, n in rows]
    return fit_files({"j.csv": "\n".join(["date,hour,from,to,count", *lines])}, day, time_is, **chosen)[0]


def totals(demand):
    """Returns the day's journeys by pair of stations, as {"AB": 100.0}."""
    flows = demand.flows()
    return flows.groupby(flows["origin"] + flows["destination"])["passengers"].sum().round(1).to_dict()


def test_nothing_counted_on_the_day_or_later_is_used():
    before = [(0, 8, "AB", 100)]
    later = [(0, 24, "AB", 7), (1, 8, "AB", 105), (2, 8, "BA", 100)]
    pd.testing.assert_frame_equal(fit(before + later, 1).flows(), fit(before, 1).flows())


def test_the_last_night_being_unknown_does_not_thin_the_hours_after_midnight():
    demand = fit([(0, 8, "AB", 100), (0, 24, "AB", 6), (1, 8, "AB", 100)], 2)
    assert demand.rates.query("start_s >= 24 * 3600")["passengers"].sum() == pytest.approx(6)


def test_a_day_without_earlier_counts_is_refused():
    with pytest.raises(InputError, match="no counts before 2030-03-04"):
        fit([(0, 8, "AB", 100)], 0)


def test_a_new_station_is_forecast_from_its_own_days():
    old = [(on, 8, "AB", 1000) for on in range(4)]
    trial, opened = [(1, 8, "AD", 2), (1, 9, "DA", 2)], [(3, 8, "AD", 500), (3, 9, "DA", 400)]
    assert totals(fit([*old, *trial, *opened], 4)) == pytest.approx({"AB": 1000, "AD": 500, "DA": 400}, rel=0.01)


def test_a_station_that_opened_at_the_weekend_is_scaled_to_a_weekday():
    assert totals(fit([(4, 8, "AB", 1000), (5, 8, "AB", 500), (5, 8, "DA", 100)], 7)) == {"AB": 1000, "DA": 200}


def test_weekends_festivals_and_silent_gates_do_not_shape_a_weekday():
    counted = [1000, 1000, 600, 1000, 1000, 400, 300]
    week = [(on, hour, "AB", count) for on, count in enumerate(counted) for hour in (8, 9) if (on, hour) != (0, 9)]
    assert [totals(fit(week, day))["AB"] for day in (7, 12, 13)] == [2000, 800, 600]


def test_a_public_holiday_is_like_a_sunday():
    """The feed's time zone is Rome's, and 25 April is a holiday in Italy."""
    week, liberation_day = [(on, 8, "AB", count) for on, count in enumerate([1000] * 5 + [400, 300])], 52
    chosen = ({}, {"country": "none"}, {"ordinary_days": ["2030-04-25"]}, {"country": "none", "holidays": "25.4.2030"})
    assert [totals(fit(week, liberation_day, **options))["AB"] for options in chosen] == [300, 1000, 1000, 300]
    with pytest.raises(InputError, match=r"fit\.country"):
        fit(week, 7, country="Atlantis")


def test_recent_days_weigh_more():
    assert 990 < totals(fit([(0, 8, "AB", 970), (7, 8, "AB", 1000)], 10, half_life_days=7))["AB"] < 1000


def test_the_range_and_the_scenarios_lie_round_the_forecast():
    demand = fit([(on, 8, "AB", count) for on, count in enumerate([950, 1000, 1050])], 7)
    expected, low, high = demand.outlook.iloc[0][["expected", "low", "high"]]
    names = set(demand.scenarios["scenario"])
    assert low < expected < high
    assert names == {"low", "high", "like 2030-03-04", "like 2030-03-05", "like 2030-03-06"}
    shown = [totals(demand.scenario(name))["AB"] for name in ("low", "like 2030-03-06", "high")]
    assert shown == pytest.approx([low, 1050, high], abs=2)


def test_counts_at_exit_move_back_by_the_usual_journey():
    flows = fit([(0, 9, "AD", 3600)], 1, "exit", period_s=60).flows()
    ride_s, waits_s, change_s, gate_s = 540 + 240, 2 * 240, 120, 180
    mean_s = np.average((flows["start_s"] + flows["end_s"]) / 2, weights=flows["passengers"])
    assert mean_s == pytest.approx(9.5 * HOUR - ride_s - waits_s - change_s - gate_s, abs=5)


@settings(max_examples=15)
@given(
    st.dictionaries(
        st.tuples(st.integers(4, 22), st.sampled_from(["AB", "AD", "DA", "CB"])), st.integers(50, 999)
    ).filter(len),
    st.sampled_from(["entry", "exit"]),
    st.sampled_from([300, 900, 3600]),
    st.sampled_from([None, 1, 3]),
)
def test_the_fit_keeps_every_stations_total_within_the_cap_on_pieces(cells, time_is, period_s, max_pieces):
    rows = [(0, hour, pair, n) for (hour, pair), n in cells.items()]
    demand = fit(rows, 1, time_is, period_s=period_s, max_pieces=max_pieces)
    expected = {pair[0]: sum(n for (_, other), n in cells.items() if other[0] == pair[0]) for _, pair in cells}
    assert demand.flows().groupby("origin")["passengers"].sum().to_dict() == pytest.approx(expected)
    assert demand.rates["station_id"].value_counts().max() <= (max_pieces or 1000)


@given(st.lists(st.integers(1, 60), min_size=3, max_size=8))
def test_capped_pieces_are_the_best_of_all(counts):
    def likelihood(edges):
        return sum(part.sum() * np.log(part.mean()) for part in np.split(np.array(counts), edges))

    breakpoints = find_breakpoints(np.array(counts, float), 1, 0, 3)
    assert likelihood(breakpoints[1:-1]) == pytest.approx(max(map(likelihood, combinations(range(1, len(counts)), 2))))


@pytest.mark.parametrize("days", [1, 4])
def test_on_generated_taps_the_fit_finds_the_true_breakpoints_and_bulks(days):
    random, lines = np.random.default_rng(days), ["time,station,action"]
    edges_min, rates, bulk_min = [360, 437, 555, 1010, 1140, 1320], [6, 40, 12, 30, 5], 1263
    for day in range(days):
        by_minute = np.r_[np.zeros(360), np.repeat(rates, np.diff(edges_min))]
        by_minute[bulk_min] += 600
        # A crowd that comes on one day alone is no part of the forecast.
        by_minute[700] += 500 * (day == 2)
        minutes = np.repeat(np.arange(len(by_minute)), random.poisson(by_minute))
        moments = pd.Timestamp(MONDAY + timedelta(day)) + pd.to_timedelta(
            minutes * 60 + random.integers(60, size=len(minutes)), "s"
        )
        lines += [f"{moment},A,in" for moment in moments]
    demand, _ = fit_files({"taps.csv": "\n".join([*lines, f"{MONDAY} 08:00:01,B,in"])}, 7)
    pieces, bulks = demand.rates.query("station_id == 'A'"), demand.bulks.groupby("start_s")["passengers"].sum()
    assert list(pieces["start_s"] / 60) == pytest.approx(edges_min[:-1], abs=2)
    assert list(pieces["passengers"] / (pieces["end_s"] - pieces["start_s"]) * 60) == pytest.approx(rates, rel=0.12)
    assert bulks.to_dict() == {bulk_min * 60 + 30: pytest.approx(600, rel=0.12)}


def test_exits_say_where_those_who_entered_went():
    gates = f"time,station,entries,exits\n{MONDAY} 7:00,A,500,0\n{MONDAY} 7:00,B,0,400\n{MONDAY} 8:00,B,0,100\n"
    gates += f"{MONDAY} 17:00,A,300,0\n{MONDAY} 17:00,C,0,200\n{MONDAY} 18:00,C,0,100\n"
    journeys = totals(fit_files({"g.csv": gates}, 1)[0])
    assert (journeys["AB"], journeys["AC"]) == pytest.approx((500, 300), abs=3)


def test_a_matrix_and_its_profile_give_a_days_demand():
    matrix = "Weekday\nfrom/to,A,B,D\nA,0,800,0\nB,0,0,0\nD,400,0,0\n"
    demand, notes = fit_files({"m.csv": matrix, "p.csv": "hour,percent\n7,75\n17,25\n"}, 3)
    assert totals(demand) == pytest.approx({"AB": 800, "DA": 400}, abs=1)
    assert demand.rates.query("end_s <= 8 * 3600")["passengers"].sum() == pytest.approx(900)
    assert "an average day (weekday)" in notes[0]


def test_an_event_adds_a_crowd_on_its_day_alone():
    rows, event = [(0, 8, "AB", 300), (0, 8, "AD", 100)], {"station": "a street", "time": "8:30", "passengers": 1000}
    assert totals(fit(rows, 1, events=[event | {"date": "2030-03-05"}])) == {"AB": 1050, "AD": 350}
    assert totals(fit(rows, 1, events=[event | {"date": "2030-03-06"}])) == {"AB": 300, "AD": 100}
    assert totals(fit(rows, 1, events=[event | {"destinations": {"C": 1}, "over_s": 600}]))["AC"] == 1000
    with pytest.raises(ValueError, match=r"sum to 0\.9"):
        fit(rows, 1, events=[event | {"destinations": {"C": 0.5, "B": 0.4}}])
