"""Works out one edited trip's stations and times, from its row in Duties and its rows in Departures."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from turnback.edits.rows import Cells, EditedRow
from turnback.errors import InputError, did_you_mean
from turnback.model import Network, Plan
from turnback.model.schemas import CALL_TYPES, SEGMENT
from turnback.support.files.text import fold
from turnback.support.files.values import DAY_S, MAX_CLOCK_S, format_clock

LATER_THAN_LAST_TRAIN_S = 2 * 3600
"""A time in the small hours is taken for the end of the service day only up to so long after its last train."""


@dataclass(frozen=True)
class TripRows:
    """All that the sheets say about one trip."""

    trip_id: str
    duty: EditedRow | None
    """The trip's row in Duties, unless the file has no such sheet."""
    departures: list[EditedRow]
    deleted_departures: list[Cells]

    def edit(self, heading: str) -> EditedRow | None:
        """Returns the row in Duties if its cell under this heading is edited."""
        return self.duty if self.duty and self.duty.is_edited(heading) else None

    @property
    def place(self) -> str:
        return next(row.place for row in (self.duty, *self.departures) if row)


class TripTimer:
    """Applies edits to the trips of one plan. Whatever is not edited keeps its planned running times and dwells."""

    def __init__(self, plan: Plan, network: Network) -> None:
        self._plan, self._network, self._names = plan, network, network.station_names()
        self._moves = plan.moves()
        self._first_s, self._last_s = self._moves["leave_s"].min(), self._moves["arrive_s"].max()

    def calls(self, trip: TripRows) -> pd.DataFrame:
        """Returns the edited trip's calls, with its `line_id` and its `places`."""
        planned = self._moves[self._moves["trip_id"] == trip.trip_id]
        line = self._line(trip, planned)
        moves = self._timed(line, self._stations(trip, line, planned), planned)
        has_same_ends = moves[SEGMENT].to_numpy().tolist() == planned[SEGMENT].to_numpy().tolist()
        typed = self._typed_departures(trip, moves)

        leaves, arrives = trip.edit("Leaves"), trip.edit("Arrives")
        if leaves:
            _shift(moves, self.time_s(leaves, "Leaves") - moves["leave_s"].iloc[0])
        elif arrives and has_same_ends and not typed:
            _shift(moves, self.time_s(arrives, "Arrives") - moves["arrive_s"].iloc[-1])
        if leaves and 0 in typed and self.time_s(typed[0], "Leaves") != moves["leave_s"].iloc[0]:
            typed[0].fail(f"Leaves: the trip has another time in {leaves.place}. Change only one of the two.")
        self._set_departures(moves, typed)
        if arrives:
            moves.loc[moves.index[-1], "arrive_s"] = self.time_s(arrives, "Arrives")
            if moves["arrive_s"].iloc[-1] < (last_s := moves["leave_s"].iloc[-1]):
                arrives.fail(f"Arrives: the trip's last departure is at {format_clock(last_s)}. Empty this cell.")
        if moves["leave_s"].iloc[0] < 0 or moves["arrive_s"].iloc[-1] >= MAX_CLOCK_S:
            raise InputError(f"{trip.place}: the trip would run outside its service day. Check its times.")
        places = planned["places"].iloc[0] if len(planned) else np.nan
        return self._as_calls(moves, trip.trip_id).assign(line_id=line, places=places)

    def time_s(self, row: EditedRow, heading: str) -> int:
        """Returns a cell's time on the service day, on which 00:10 usually means 24:10."""
        time_s = row.time_s(heading)
        near_s = EditedRow("", row.was, None).time_s(heading) if row.was else (self._first_s + self._last_s) / 2
        is_tonight = time_s + DAY_S <= self._last_s + LATER_THAN_LAST_TRAIN_S and near_s > time_s + DAY_S / 2
        return time_s + DAY_S if is_tonight else time_s

    def _line(self, trip: TripRows, planned: pd.DataFrame) -> str:
        if not (row := trip.edit("Line")):
            return str(planned["line_id"].iloc[0])
        word, names = row.cells["Line"], self._network.line_names()
        lines = [word] if word in names else [line for line in names if fold(word) in (fold(line), fold(names[line]))]
        if len(lines) != 1:
            hint = did_you_mean(word, names.values()) if not lines else ""
            row.fail(f'Line: "{word}" names {len(lines)} lines.{hint} Give one of {", ".join(names)}.')
        return lines[0]

    def _stations(self, trip: TripRows, line: str, planned: pd.DataFrame) -> list[str]:
        """Returns the stations of the edited trip. Its ends are those in Duties, or of the rows left in Departures."""
        deleted = {(cells["Station"], cells["Leaves"]) for cells in trip.deleted_departures}
        if not any(row.was is None for row in trip.departures):
            rows = zip(
                planned["from_station"].map(self._names).str.strip(), planned["leave_s"].map(format_clock), strict=True
            )
            is_left = np.array([row not in deleted for row in rows], dtype=bool)
            planned = planned.iloc[is_left.argmax() : len(is_left) - is_left[::-1].argmax()] if deleted else planned
        stations = [*planned["from_station"], *planned["to_station"][-1:]]
        start, end = (
            self._network.station_on(line, row.cells[heading], f"{row.place}, {heading}")
            if (row := trip.edit(heading))
            else stations[position]
            for heading, position in (("From", 0), ("To", -1))
        )
        if not trip.edit("Line") and start in stations and end in stations[stations.index(start) + 1 :]:
            return stations[stations.index(start) : len(stations) - stations[::-1].index(end)]
        ways = [way for way in self._network.stretches(start, end) if way["line_id"].iloc[0] == line]
        if not ways:
            raise InputError(
                f"{trip.place}: line {line} has no way from {self._names[start]} to {self._names[end]}. "
                "Choose two stations that one of its trips joins."
            )
        way = max(ways, key=lambda way: (way["from_station"].isin(stations).sum(), way["trips"].min()))
        return [*way["from_station"], end]

    def _timed(self, line: str, stations: list[str], planned: pd.DataFrame) -> pd.DataFrame:
        """Returns the moves between the stations: timed as planned where the trip ran before, and else as usual."""
        moves = pd.DataFrame(pairwise(stations), columns=SEGMENT).assign(line_id=line).merge(self._network.segments)
        moves["lap"], planned = (
            moves.groupby(SEGMENT).cumcount(),
            planned.assign(lap=planned.groupby(SEGMENT).cumcount()),
        )
        old = moves[[*SEGMENT, "lap"]].merge(planned, how="left")
        run_s = (old["arrive_s"] - old["leave_s"]).fillna(moves["run_s"])
        dwell_s = old["stop_s"].fillna(moves["dwell_s"])
        moves["arrive_s"] = (dwell_s + run_s).cumsum().astype(int)
        moves["leave_s"] = moves["arrive_s"] - run_s.astype(int)
        offsets_s = (old["leave_s"] - moves["leave_s"]).dropna()
        _shift(moves, int(next(iter([*offsets_s, *planned["leave_s"] - moves["leave_s"].iloc[0]]), 0)))
        return moves

    def _typed_departures(self, trip: TripRows, moves: pd.DataFrame) -> dict[int, EditedRow]:
        """Returns the rows of Departures whose time is edited, by the position of their move in the trip."""
        names = [(fold(self._names[start]), fold(self._names[end])) for start, end in moves[SEGMENT].to_numpy()]
        typed, listed = {}, set()
        for row in sorted(trip.departures, key=lambda row: (row.was or row.cells)["Leaves"]):
            segment = fold(row.cells["Station"]), fold(row.cells["Next station"])
            position = next((at for at, name in enumerate(names) if name == segment and at not in listed), None)
            listed.add(position)
            if row.is_edited("Leaves") and position is None:
                row.fail("the trip makes no such run, or has another row for it. Change a trip's ends in Duties.")
            if row.is_edited("Leaves") and position is not None:
                typed[position] = row
        for cells in trip.deleted_departures:
            segment = fold(cells["Station"]), fold(cells["Next station"])
            if any(name == segment and at not in listed for at, name in enumerate(names)):
                raise InputError(
                    f"{trip.place}: {trip.trip_id} has lost its row for {cells['Station']} in Departures. A trip "
                    "cannot skip a station, so put that row back."
                )
        return typed

    def _set_departures(self, moves: pd.DataFrame, typed: dict[int, EditedRow]) -> None:
        """Sets the typed times. A run keeps its length if the next departure leaves room, and else gets shorter."""
        for position, row in typed.items():
            shift_s = self.time_s(row, "Leaves") - moves["leave_s"].iloc[position]
            moves.loc[position, ["leave_s", "arrive_s"]] += shift_s
        for position in map(int, np.flatnonzero(moves["leave_s"].diff() < 0)):
            station, leave_s = moves[["from_station", "leave_s"]].iloc[position - (position in typed)]
            (typed.get(position) or typed[position - 1]).fail(
                f"Leaves: the trip would run backwards in time, as it leaves {self._names[station]} at "
                f"{format_clock(leave_s)}. To move a whole trip, change its Leaves in Duties."
            )
        if typed:
            latest_s = (moves["leave_s"] - moves["min_dwell_s"]).shift(-1)
            moves["arrive_s"] = moves["arrive_s"].clip(upper=latest_s).clip(lower=moves["leave_s"]).astype(int)

    def _as_calls(self, moves: pd.DataFrame, trip_id: str) -> pd.DataFrame:
        """Returns the moves as calls, with the boarding flags that the trip had between its ends."""
        calls = pd.DataFrame(
            {
                "trip_id": trip_id,
                "station_id": [*moves["from_station"], moves["to_station"].iloc[-1]],
                "arrive_s": [moves["leave_s"].iloc[0], *moves["arrive_s"]],
                "leave_s": [*moves["leave_s"], moves["arrive_s"].iloc[-1]],
            }
        )
        old = self._plan.stop_times[self._plan.stop_times["trip_id"] == trip_id][1:-1].drop_duplicates("station_id")
        return calls.merge(old.reindex(columns=["station_id", *CALL_TYPES]), how="left")


def _shift(moves: pd.DataFrame, by_s: int) -> None:
    moves[["leave_s", "arrive_s"]] += by_s
