"""The counted days as arrays on the network's stations, timed by when passengers reach their first platform."""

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

FINEST_S = 60


@dataclass(frozen=True, eq=False)
class Day:
    step_s: int
    entries: Floats
    """By station and step."""
    exits: Floats | None
    """By station and hour, where they are counted at the gates."""
    matrix: Floats | None
    """The day's journeys by origin and destination, where they are counted."""
    has_timed_journeys: bool
    unserved: float


class History:
    def __init__(self, counts: Counts, network: Network, settings: FitSettings) -> None:
        self.counts, self.network, self.settings = counts, network, settings
        self.routes, self.calendar = (
            network.passenger_routes,
            HolidayCalendar(network.agencies["timezone"].iloc[0], settings),
        )
        self.stations, legs = len(self.routes.stations), self.routes.legs
        on_the_way_s = self.routes.total_ride_s + legs * settings.usual_wait_s + (legs - 1) * network.change_walk_s
        self.journey_s = np.where(legs > 0, np.rint(on_the_way_s) + settings.gate_s, 0)
        """From the first platform to the gate of exit."""
        self.day, self.profile = cache(self._day), cache(self._profile)

    def journeys(self, name: str) -> tuple[Ints, Floats]:
        """A day's pairs of stations, as origin times stations plus destination, and their journeys by period."""
        return self._on_grid(self._served(self.counts.day(name), name)[0], self.settings.period_s)

    def counted_flows(self, day: date) -> pd.DataFrame | None:
        """The journeys that were counted on a day, each spread evenly over its own period."""
        if day not in self.counts.dates:
            return None
        counted = self.counts.day(str(day))
        journeys = self._served(counted, str(day))[0]
        if (
            journeys["passengers"].sum() < 0.5 * counted.hours["passengers"].sum()
            or not (journeys["start_s"] < DAY_S).any()
        ):
            return None
        earlier_s = (self.journey_s.ravel()[journeys["pair"]] * (journeys["time_is"] == "exit")).astype(int)
        times = journeys[["start_s", "end_s"]].sub(earlier_s, axis=0).clip(lower=0)
        return journeys.assign(start_s=times["start_s"], end_s=times["end_s"])[FLOW]

    def _day(self, name: str) -> Day:
        counted = self.counts.day(name)
        journeys, unserved = self._served(counted, name)
        gates = self._timed(counted.gates, ["station_id", "gate"], name)
        gates = gates.assign(station=self.routes.number(gates["station_id"])).query("station >= 0")
        entering, leaving = (gates[gates["gate"] == gate] for gate in ("entry", "exit"))
        uncounted = journeys[~np.isin(journeys["pair"] // self.stations, entering["station"])]
        spans_s = pd.unique(pd.concat([table["end_s"] - table["start_s"] for table in (entering, uncounted)]))
        step_s = math.gcd(self.settings.period_s, *(span_s for span_s in spans_s if span_s % FINEST_S == 0))
        step_s = step_s if 3600 % step_s == 0 else math.gcd(step_s, 3600)
        entries = on_grid(entering, entering["station"].to_numpy(), self.stations, step_s)
        if (uncounted["time_is"] == "exit").any():
            pairs, by_pair = self._on_grid(uncounted, step_s)
            np.add.at(entries, pairs // self.stations, by_pair)
        else:
            entries += on_grid(uncounted, uncounted["pair"].to_numpy() // self.stations, self.stations, step_s)
        matrix = np.bincount(journeys["pair"], journeys["passengers"], self.stations**2).reshape(self.stations, -1)
        return Day(
            step_s=step_s,
            entries=entries,
            exits=on_grid(leaving, leaving["station"].to_numpy(), self.stations, 3600) if len(leaving) else None,
            matrix=matrix.astype(float) if len(journeys) else None,
            has_timed_journeys=bool((counted.journeys["end_s"] - counted.journeys["start_s"] < DAY_S).any()),
            unserved=unserved,
        )

    def _served(self, counted: CountedDay, name: str) -> tuple[pd.DataFrame, float]:
        """The journeys that the planned lines can carry, and how many they cannot."""
        journeys = self._timed(counted.journeys, PAIR, name)
        origin, destination = (self.routes.number(journeys[end]) for end in PAIR)
        is_served = (origin >= 0) & (destination >= 0) & (self.routes.legs[origin, destination] > 0)
        return journeys.assign(pair=origin * self.stations + destination)[is_served], journeys["passengers"][
            ~is_served
        ].sum()

    def _on_grid(self, journeys: pd.DataFrame, step_s: int) -> tuple[Ints, Floats]:
        series, keys = pd.factorize(
            2 * journeys["pair"].to_numpy() + (journeys["time_is"] == "exit").to_numpy(), sort=True
        )
        earlier_s = self.journey_s.ravel()[keys // 2] * (keys % 2)
        return keys // 2, on_grid(
            journeys, series.astype(np.int64), len(keys), step_s, earlier_s if earlier_s.any() else None
        )

    def _timed(self, table: pd.DataFrame, by: list[str], name: str) -> pd.DataFrame:
        """A whole day's count is spread by the profile, unless the same passengers are also counted by time."""
        is_whole = table["end_s"] - table["start_s"] >= DAY_S
        if not is_whole.any():
            return table
        whole = table[
            is_whole & ~pd.MultiIndex.from_frame(table[by[:1]]).isin(pd.MultiIndex.from_frame(table[~is_whole][by[:1]]))
        ]
        kind = name if name in DAY_TYPES else DAY_TYPES[self.calendar.kind(date.fromisoformat(name))]
        spread = whole.drop(columns=["start_s", "end_s"]).merge(self.profile(kind), how="cross")
        return pd.concat(
            [table[~is_whole], spread.assign(passengers=spread["passengers"] * spread["share"], time_is="entry")],
            ignore_index=True,
        )

    def _profile(self, kind: str) -> pd.DataFrame:
        """The one given for this type of day, or for another, or else that of the latest day counted by time."""
        survey = self.counts.survey
        given = [name for name in (kind, "any", *DAY_TYPES) if name in survey.day_types]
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
