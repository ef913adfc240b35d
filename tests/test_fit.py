from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from toy import HOUR, both_ways, network_of

from turnback.demand import fit_demand
from turnback.errors import InputError
from turnback.model import Counts
from turnback.settings import FitSettings

NETWORK = network_of(both_ways("ABC", [6 * HOUR]) + both_ways("CD", [6 * HOUR], "blue"))
MONDAY = date(2030, 3, 4)


def fit(rows, day, time_is="entry", **chosen):
    """Rows are the day's number from Monday, the hour, the two stations and the count."""
    table = [(MONDAY + timedelta(on), hour * HOUR, (hour + 1) * HOUR, *pair, n) for on, hour, pair, n in rows]
    journeys = pd.DataFrame(table, columns=["day", "start_s", "end_s", "origin", "destination", "passengers"])
    demand, _ = fit_demand(Counts(journeys, time_is, {}, []), NETWORK, MONDAY + timedelta(day), FitSettings(**chosen))
    return demand


def totals(demand):
    flows = demand.flows()
    return flows.groupby(flows["origin"] + flows["destination"])["passengers"].sum().round(1).to_dict()


def test_nothing_counted_on_the_day_or_later_is_used():
    before = [(0, 8, "AB", 100)]
    later = [(0, 24, "AB", 7), (1, 8, "AB", 105), (2, 8, "BA", 100)]
    pd.testing.assert_frame_equal(fit(before + later, 1).flows(), fit(before, 1).flows())


def test_the_last_night_being_unknown_does_not_thin_the_hours_after_midnight():
    flows = fit([(0, 8, "AB", 100), (0, 24, "BA", 6), (1, 8, "AB", 100)], 2).flows()
    assert flows.query("origin == 'B'")["passengers"].sum() == pytest.approx(6)


def test_a_day_without_earlier_counts_is_refused():
    with pytest.raises(InputError, match="no counts before 2030-03-04"):
        fit([(0, 8, "AB", 100)], 0)


def test_a_new_station_is_forecast_from_its_own_days():
    old = [(on, 8, "AB", 1000) for on in range(4)]
    trial, opened = (1, 8, "AD", 2), (3, 8, "AD", 500)
    assert totals(fit([*old, trial, opened], 4)) == {"AB": 1000, "AD": 500}


def test_a_station_that_opened_at_the_weekend_is_scaled_to_a_weekday():
    assert totals(fit([(4, 8, "AB", 1000), (5, 8, "AB", 500), (5, 8, "AD", 100)], 7)) == {"AB": 1000, "AD": 200}


def test_weekends_and_festivals_do_not_shape_a_weekday():
    counted = [1000, 1000, 600, 1000, 1000, 400, 300]
    week = [(on, 8, "AB", count) for on, count in enumerate(counted)]
    assert [totals(fit(week, day))["AB"] for day in (7, 12, 13)] == [1000, 400, 300]


def test_a_day_one_half_life_older_has_half_the_weight():
    assert totals(fit([(0, 8, "AB", 970), (7, 8, "AB", 1000)], 8))["AB"] == pytest.approx(990, abs=0.1)


def test_counts_at_exit_move_back_by_the_usual_journey():
    flows = fit([(0, 9, "AD", 3600)], 1, "exit", period_s=60).flows()
    ride_s, waits_s, change_s, gate_s = 540 + 240, 2 * 240, 120, 180
    assert flows["start_s"].min() == 9 * HOUR - ride_s - waits_s - change_s - gate_s
    assert list(flows["passengers"]) == pytest.approx([60] * 60)


@settings(max_examples=20)
@given(
    st.dictionaries(
        st.tuples(st.integers(4, 23), st.sampled_from(["AB", "AD", "DA", "CB"])), st.integers(50, 999)
    ).filter(len),
    st.sampled_from(["entry", "exit"]),
    st.integers(60, 3600),
)
def test_the_fit_keeps_every_pairs_total(cells, time_is, period_s):
    demand = fit([(0, hour, pair, n) for (hour, pair), n in cells.items()], 1, time_is, period_s=period_s)
    assert totals(demand) == {pair: sum(n for (_, own), n in cells.items() if own == pair) for _, pair in cells}
    assert demand.shares.groupby(["origin", "start_s"])["share"].sum().round(9).eq(1).all()
