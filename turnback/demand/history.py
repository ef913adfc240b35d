"""Turns each counted day into arrays on the network's stations, timed by when passengers set out.

A day's name is its date (YYYY-MM-DD), or a type of day for the counts of an average day. A pair of stations is one
number: origin * number of stations + destination.
"""

import math
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from turnback.demand.binning import on_grid
from turnback.demand.calendar import HolidayCalendar
from turnback.errors import InputError
from turnback.model import CountedDay, Counts, Network
from turnback.model.counts import DAY_TYPES
from turnback.model.demand import FLOW, PAIR
from turnback.settings import FitSettings
from turnback.support.arrays import Floats, Ints
from turnback.support.files.values import DAY_S

FINEST_STEP_S = 60


@dataclass(frozen=True, eq=False)
class DayArrays:
    """One counted day, with stations by their numbers in the network's routes."""

    step_s: int
    """The length of the time steps of `entries`."""
    entries: Floats
    """The entries by station and time step."""
    exits: Floats | None
    """The exits by station and hour, if exits were counted at the fare gates."""
    matrix: Floats | None
    """The whole day's journeys by origin and destination, if journeys were counted."""
    has_timed_journeys: bool
    """Whether journeys were counted by time of day."""
    unserved: float
    """The number of counted journeys that cannot be made on the planned lines."""


class History:
    """All the counted days, on one network. `day(name)` returns a day's arrays, and reads each day only once."""

    def __init__(self, counts: Counts, network: Network, settings: FitSettings) -> None:
        self.counts, self.network, self.settings = counts, network, settings
        self.routes = network.passenger_routes
        self.calendar = HolidayCalendar(network.agencies["timezone"].iloc[0], settings)
        self.stations = len(self.routes.stations)
        """The number of stations."""
        legs = self.routes.legs
        on_the_way_s = self.routes.total_ride_s + legs * settings.usual_wait_s + (legs - 1) * network.change_walk_s
        self.journey_s = np.where(legs > 0, np.rint(on_the_way_s) + settings.gate_s, 0)
        """The usual time from the first platform to the exit gate, by origin and destination."""
        self.day = cache(self._read_day)
        self.profile = cache(self._find_profile)

    def journeys(self, name: str) -> tuple[Ints, Floats]:
        """Returns a day's pairs of stations, and their journeys by pair and period of `fit.period_s`.

        A pair appears twice if some of its journeys were timed at entry and some at exit.
        """
        return self._journeys_on_grid(self._served_journeys(self.counts.day(name), name)[0], self.settings.period_s)

    def counted_flows(self, day: date) -> pd.DataFrame | None:
        """Returns the journeys that were counted on a day as flows, timed by when passengers set out.

        Returns None if the day was not counted, or if journeys make up less than half of its entries.
        """
        if day not in self.counts.dates:
            return None
        counted = self.counts.day(str(day))
        journeys = self._served_journeys(counted, str(day))[0]
        if (
            journeys["passengers"].sum() < 0.5 * counted.hours["passengers"].sum()
            or not (journeys["start_s"] < DAY_S).any()
        ):
            return None
        earlier_s = (self.journey_s.ravel()[journeys["pair"]] * (journeys["time_is"] == "exit")).astype(int)
        times = journeys[["start_s", "end_s"]].sub(earlier_s, axis=0).clip(lower=0)
        return journeys.assign(start_s=times["start_s"], end_s=times["end_s"])[FLOW]

    def _read_day(self, name: str) -> DayArrays:
        counted = self.counts.day(name)
        journeys, unserved = self._served_journeys(counted, name)
        gates = self._with_times_of_day(counted.gates, "station_id", name)
        gates = gates.assign(station=self.routes.number(gates["station_id"])).query("station >= 0")
        entering, leaving = (gates[gates["gate"] == gate] for gate in ("entry", "exit"))
        step_s, entries = self._entries(entering, journeys)
        matrix = np.bincount(journeys["pair"], journeys["passengers"], self.stations**2).reshape(self.stations, -1)
        return DayArrays(
            step_s=step_s,
            entries=entries,
            exits=on_grid(leaving, leaving["station"].to_numpy(), self.stations, 3600) if len(leaving) else None,
            matrix=matrix.astype(float) if len(journeys) else None,
            has_timed_journeys=bool((counted.journeys["end_s"] - counted.journeys["start_s"] < DAY_S).any()),
            unserved=unserved,
        )

    def _entries(self, entering: pd.DataFrame, journeys: pd.DataFrame) -> tuple[int, Floats]:
        """Returns the length of a time step, and the entries by station and step.

        A station's entries are the counts at its entry gates if there are any, and else the journeys from it. The step
        is the longest that divides an hour, `fit.period_s`, and every counted period of whole minutes.
        """
        journeys = journeys[~np.isin(journeys["pair"] // self.stations, entering["station"])]
        spans_s = pd.unique(pd.concat([table["end_s"] - table["start_s"] for table in (entering, journeys)]))
        step_s = math.gcd(3600, self.settings.period_s, *(span_s for span_s in spans_s if span_s % FINEST_STEP_S == 0))
        entries = on_grid(entering, entering["station"].to_numpy(), self.stations, step_s)
        if (journeys["time_is"] == "exit").any():
            pairs, by_pair = self._journeys_on_grid(journeys, step_s)
            np.add.at(entries, pairs // self.stations, by_pair)
        else:
            entries += on_grid(journeys, journeys["pair"].to_numpy() // self.stations, self.stations, step_s)
        return step_s, entries

    def _served_journeys(self, counted: CountedDay, name: str) -> tuple[pd.DataFrame, float]:
        """Returns the journeys that the planned lines can carry, each with its `pair`, and the number of the rest."""
        journeys = self._with_times_of_day(counted.journeys, "origin", name)
        origin, destination = (self.routes.number(journeys[end]) for end in PAIR)
        is_served = (origin >= 0) & (destination >= 0) & (self.routes.legs[origin, destination] > 0)
        unserved = journeys["passengers"][~is_served].sum()
        return journeys.assign(pair=origin * self.stations + destination)[is_served], unserved

    def _journeys_on_grid(self, journeys: pd.DataFrame, step_s: int) -> tuple[Ints, Floats]:
        """Returns pairs, and their journeys by time step. Journeys timed at exit are moved back by `journey_s`."""
        is_at_exit = (journeys["time_is"] == "exit").to_numpy()
        series, keys = pd.factorize(2 * journeys["pair"].to_numpy() + is_at_exit, sort=True)
        pairs, series_is_at_exit = keys // 2, keys % 2
        earlier_s = self.journey_s.ravel()[pairs] * series_is_at_exit
        by_step = on_grid(journeys, series.astype(np.int64), len(keys), step_s, earlier_s if earlier_s.any() else None)
        return pairs, by_step

    def _with_times_of_day(self, table: pd.DataFrame, station_column: str, name: str) -> pd.DataFrame:
        """Returns the counts, with each daily total spread over the day by a profile.

        The daily totals of a station that is also counted by time of day are dropped, as they count the same people.
        """
        is_daily = table["end_s"] - table["start_s"] >= DAY_S
        if not is_daily.any():
            return table
        timed = table[~is_daily]
        daily = table[is_daily & ~table[station_column].isin(timed[station_column])]
        day_type = name if name in DAY_TYPES else self.calendar.day_type(self.calendar.kind(date.fromisoformat(name)))
        spread = daily.drop(columns=["start_s", "end_s"]).merge(self.profile(day_type), how="cross")
        spread = spread.assign(passengers=spread["passengers"] * spread["share"], time_is="entry")
        return pd.concat([timed, spread], ignore_index=True)

    def _find_profile(self, day_type: str) -> pd.DataFrame:
        """Returns the share of a day's passengers in each period.

        The source is the user's profile for this type of day, or else for another type, or else the latest day that was
        counted by time of day.
        """
        survey = self.counts.survey
        given = [name for name in (day_type, "any", *DAY_TYPES) if name in survey.day_types]
        for name in (*given, *reversed(survey.dates)):
            counted = self.counts.day(name)
            table = counted.profile
            if table.empty and counted.is_timed and name not in given:
                table = counted.hours.assign(
                    start_s=counted.hours["hour"] * 3600, end_s=(counted.hours["hour"] + 1) * 3600
                )
            if len(table):
                totals = table.groupby(["start_s", "end_s"])["passengers"].sum()
                return pd.DataFrame({"share": totals / totals.sum()}).reset_index()
        raise InputError(
            "Some counts have no time of day. Add a profile to them: a table with the columns time and share."
        )
