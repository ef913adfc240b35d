"""The stations, the track and the lines."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from turnback.errors import InputError, did_you_mean
from turnback.model.names import StationNames
from turnback.model.routing import Routes, find_routes
from turnback.model.schemas import LINE_SEGMENT
from turnback.model.storage import Stored

RARE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Network(Stored):
    agencies: pd.DataFrame
    stations: pd.DataFrame
    stops: pd.DataFrame
    lines: pd.DataFrame
    segments: pd.DataFrame
    paths: pd.DataFrame
    change_walk_s: int
    """Where `walks` gives none."""
    walks: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def passenger_routes(self) -> Routes:
        """The route that passengers take between each two stations."""
        return find_routes(self)

    def station_names(self) -> dict[str, str]:
        return dict(zip(self.stations["station_id"], self.stations["name"], strict=True))

    def line_names(self) -> dict[str, str]:
        lines = self.lines[["line_id", "short_name", "long_name"]].to_numpy()
        return {line: short or long or line for line, short, long in lines}

    def terminals(self, line_id: str) -> list[str]:
        """The ends of a line's longest path, and those of others that no path runs through."""
        paths = self.paths[self.paths["line_id"] == line_id]
        is_end = ~paths.duplicated("path_id") | ~paths.duplicated("path_id", keep="last")
        longest = paths[is_end & (paths["path_id"] == paths["path_id"].min())]
        return sorted(set(paths["station_id"][is_end]) - set(paths["station_id"][~is_end]) | set(longest["station_id"]))

    def rare_segments(self) -> pd.DataFrame:
        """Those that only a small share of a line's trips use, as for a night service or a peak express."""
        most_trips = self.segments.groupby("line_id")["trips"].transform("max")
        return self.segments.loc[self.segments["trips"] < RARE_SHARE * most_trips, LINE_SEGMENT]

    def require_lines(self, names: Iterable[str], key: str) -> None:
        lines = list(self.lines["line_id"])
        for name in names:
            if name not in lines:
                hint = did_you_mean(name, lines) or f" Choose from {', '.join(lines)}."
                raise InputError(f'{key}: no line "{name}" runs on this day.{hint}')

    def stretches(self, start: str, end: str) -> list[pd.DataFrame]:
        """Of each path that leads from one station to the other: the segments between them."""
        found = []
        for path in self.path_segments():
            firsts, lasts = path.index[path["from_station"] == start], path.index[path["to_station"] == end]
            if len(firsts) and len(lasts := lasts[lasts >= firsts[0]]):
                found.append(path.iloc[firsts[firsts <= lasts[0]][-1] : lasts[0] + 1])
        return found

    def station_on(self, line_id: str | None, word: str, key: str) -> str:
        """The station of a line, or of any, that the user's setting `key` names."""
        called = self.paths["station_id"][(self.paths["line_id"] == line_id) | (line_id is None)]
        on_line = [table[table["station_id"].isin(called)] for table in (self.stations, self.stops)]
        try:
            return StationNames(*on_line).resolve(word)
        except ValueError as error:
            raise InputError(
                f"{key}: {'on this line, ' * bool(line_id)}{error} Give a station's id or name."
            ) from error

    def path_segments(self, line_id: str | None = None) -> list[pd.DataFrame]:
        """The segments of each path of a line, or of all lines, in running order.

        `leave_s` and `arrive_s` time a train that leaves the path's first station at zero.
        """
        paths = self.paths if line_id is None else self.paths[self.paths["line_id"] == line_id]
        steps = paths.rename(columns={"station_id": "from_station"})
        steps["to_station"] = steps.groupby("path_id")["from_station"].shift(-1)
        steps = steps.merge(self.segments, on=LINE_SEGMENT)
        stop_s = steps["dwell_s"].where(steps.duplicated("path_id"), 0)
        steps["arrive_s"] = (stop_s + steps["run_s"]).groupby(steps["path_id"]).cumsum()
        steps["leave_s"] = steps["arrive_s"] - steps["run_s"]
        return [path.reset_index(drop=True) for _, path in steps.groupby("path_id")]
