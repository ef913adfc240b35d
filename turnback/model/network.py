"""The network: stations, lines, their stopping patterns and the segments of track between stations."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from turnback.errors import InputError, did_you_mean
from turnback.model.names import StationNames
from turnback.model.routing import Routes, find_routes
from turnback.model.schemas import LINE_SEGMENT
from turnback.model.storage import Stored
from turnback.support.arrays import Ints

RARE_SHARE = 0.25
"""A segment is rare if it has less than this share of the trips on its line's most served segment."""


@dataclass(frozen=True, eq=False)
class Network(Stored):
    """The stations, lines and track that the feed's trains use on the planned day."""

    agencies: pd.DataFrame
    stations: pd.DataFrame
    stops: pd.DataFrame
    lines: pd.DataFrame
    segments: pd.DataFrame
    paths: pd.DataFrame
    """The stopping patterns: for each, a row for each station in running order."""
    change_walk_s: int
    """The time to transfer between two trains within a station, where `walks` gives none."""
    walks: pd.DataFrame = field(default_factory=pd.DataFrame)
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def passenger_routes(self) -> Routes:
        """The usual route between each two stations."""
        return find_routes(self)

    def station_names(self) -> dict[str, str]:
        """Returns each station's name, by station id."""
        return dict(zip(self.stations["station_id"], self.stations["name"], strict=True))

    def line_names(self) -> dict[str, str]:
        """Returns the name to show for each line, by line id: its short name, its long name, or else its id."""
        lines = self.lines[["line_id", "short_name", "long_name"]].to_numpy()
        return {line: short or long or line for line, short, long in lines}

    def terminals(self, line_id: str) -> list[str]:
        """Returns the stations at which a line ends.

        These are the ends of the line's longest stopping pattern, and the ends of its other patterns that no pattern of
        the line runs through, such as the end of a branch.
        """
        paths = self.paths[self.paths["line_id"] == line_id]
        is_end = ~paths.duplicated("path_id") | ~paths.duplicated("path_id", keep="last")
        longest = paths[is_end & (paths["path_id"] == paths["path_id"].min())]
        return sorted(set(paths["station_id"][is_end]) - set(paths["station_id"][~is_end]) | set(longest["station_id"]))

    def segment_numbers(self, moves: pd.DataFrame) -> Ints:
        """Returns the row of `segments` for each move, and -1 for a move over track that its line does not have."""
        numbered = self.segments[LINE_SEGMENT].assign(number=range(len(self.segments)))
        return moves[LINE_SEGMENT].merge(numbered, how="left")["number"].fillna(-1).to_numpy(np.int64, copy=True)

    def allowed_changes(self) -> pd.DataFrame:
        """Returns the rows of `changes` that are not forbidden. Where passengers can stay aboard, the walk is 0."""
        return self.changes.assign(walk_s=self.changes["walk_s"].mask(self.changes["stays_aboard"], 0)).dropna()

    def rare_segments(self) -> pd.DataFrame:
        """Returns the segments that few of a line's trips use, as for a night service or a peak express."""
        most_trips = self.segments.groupby("line_id")["trips"].transform("max")
        return self.segments.loc[self.segments["trips"] < RARE_SHARE * most_trips, LINE_SEGMENT]

    def require_lines(self, names: Iterable[str], key: str) -> None:
        """Raises InputError, naming the setting `key`, if one of the names is not the id of a line."""
        lines = list(self.lines["line_id"])
        for name in names:
            if name not in lines:
                hint = did_you_mean(name, lines) or f" Choose from {', '.join(lines)}, which are the route_ids."
                raise InputError(f'{key}: no line "{name}" runs on this day.{hint}')

    def stretches(self, start: str, end: str) -> list[pd.DataFrame]:
        """Returns the segments from `start` to `end`, as a table for each stopping pattern that leads that way."""
        stretches = []
        for path in self.path_segments():
            leaving_start, reaching_end = (
                path.index[path["from_station"] == start],
                path.index[path["to_station"] == end],
            )
            if len(leaving_start) and len(reaching_end := reaching_end[reaching_end >= leaving_start[0]]):
                stretches.append(path.iloc[leaving_start[leaving_start <= reaching_end[0]][-1] : reaching_end[0] + 1])
        return stretches

    def station_on(self, line_id: str | None, word: str, key: str) -> str:
        """Returns the id of the station that a user's word names, on one line, or on any line if `line_id` is None.

        Raises InputError, naming the setting `key`, if there is no such station.
        """
        called_at = self.paths["station_id"][(self.paths["line_id"] == line_id) | (line_id is None)]
        stations, stops = (table[table["station_id"].isin(called_at)] for table in (self.stations, self.stops))
        try:
            return StationNames(stations, stops).resolve(word)
        except ValueError as error:
            where = "on this line, " if line_id else ""
            raise InputError(f"{key}: {where}{error} Give a station's id or name.") from error

    def path_segments(self, line_id: str | None = None) -> list[pd.DataFrame]:
        """Returns a table of segments in running order for each stopping pattern of a line, or of all lines.

        The columns `leave_s` and `arrive_s` time a train that leaves the pattern's first station at zero, with the
        usual running times and dwells.
        """
        paths = self.paths if line_id is None else self.paths[self.paths["line_id"] == line_id]
        segments = paths.rename(columns={"station_id": "from_station"})
        segments["to_station"] = segments.groupby("path_id")["from_station"].shift(-1)
        segments = segments.merge(self.segments, on=LINE_SEGMENT)
        dwell_s = segments["dwell_s"].where(segments.duplicated("path_id"), 0)
        segments["arrive_s"] = (dwell_s + segments["run_s"]).groupby(segments["path_id"]).cumsum()
        segments["leave_s"] = segments["arrive_s"] - segments["run_s"]
        return [path.reset_index(drop=True) for _, path in segments.groupby("path_id")]
