"""An instance and its settings, as a time-space network."""

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.model import Instance, Material, Plan
from turnback.model.names import StationNames
from turnback.model.schemas import LINE_SEGMENT, SEGMENT
from turnback.model.track import find_empty_runs
from turnback.planners.common.segment_demand import segment_demand
from turnback.planners.stock.problem import Arc, Problem
from turnback.settings import StockSettings
from turnback.support.arrays import Flags, Floats, Ints
from turnback.support.files.values import parse_clock

MAX_CHOICES = 2_000_000


class Description:
    """`calls` has the moves of every pattern, timed from its start. A pattern is a train line, or one fixed trip."""

    def __init__(self, instance: Instance, settings: StockSettings, fixed: Plan | None) -> None:
        self.instance, self.settings, self.fixed, rules = instance, settings, fixed, instance.rules
        self.names = StationNames(instance.network.stations, instance.network.stops)
        self.depots = {depot for own in rules.lines.values() for depot in own.depots}
        self.tracks = {station: count for own in rules.lines.values() for station, count in own.turnbacks.items()}
        self.places = sorted(self.depots | set(self.tracks))
        self.moves = fixed.moves().rename(columns={"trip_id": "pattern"}) if fixed else self._train_lines()
        self.moves = self.moves.merge(instance.network.segments[[*LINE_SEGMENT, "length_km"]], on=LINE_SEGMENT)
        runs = find_empty_runs(instance.network)
        between = np.ix_(*[runs.number(tuple(self.places))] * 2)
        self.empty_km, self.empty_s = runs.km[between], runs.time_s[between]
        limits, ends = rules.limits, instance.timetable.ends() if fixed is None else fixed.ends()
        self.readying_s = [
            max(limits.min_turn_s, seconds, 1) for seconds in (0, limits.coupling_s, limits.uncoupling_s)
        ]
        # Room for trains to come from a depot before the first trip, and to go back after the last.
        margin_s = self.empty_s[np.isfinite(self.empty_s)].max() + max(self.readying_s) + 3 * settings.period_s
        self.origin = int(max(0, ends["leave_s"].min() - margin_s) // settings.period_s)
        last_s = max(ends["leave_s"].max() + (0 if fixed else self.moves["arrive_s"].max()), ends["arrive_s"].max())
        self.periods = int((last_s + margin_s) // settings.period_s) - self.origin + 1
        self.candidates = self._candidates(ends)

    def period(self, time_s: "Floats | Ints | pd.Series[int]", up: bool = False) -> Ints:
        return np.asarray(
            (np.asarray(time_s) + (self.settings.period_s - 1) * up) // self.settings.period_s - self.origin,
            dtype=np.int64,
        )

    def problem(self) -> Problem:
        instance, settings, limits = self.instance, self.settings, self.instance.rules.limits
        usual = Material(
            limits.places,
            limits.comfortable_places,
            limits.comfortable_places,
            sum(own.trains for own in instance.rules.lines.values()),
            1,
        )
        passing = self.candidates.reset_index(names="candidate")[["candidate", "pattern", "start_s"]].merge(self.moves)
        passing[["leave_s", "arrive_s"]] = passing[["leave_s", "arrive_s"]].add(passing["start_s"], axis=0)
        clock_s = (self.origin + np.arange(self.periods)) * settings.period_s
        is_rush = sum(
            (parse_clock(start) <= clock_s) & (clock_s < parse_clock(end)) for start, end in settings.rush_hours
        )
        rotation, coupling, uncoupling = (-(-seconds // settings.period_s) for seconds in self.readying_s)
        return Problem(
            settings=settings,
            periods=self.periods,
            places=self.places,
            is_depot=[place in self.depots for place in self.places],
            capacity=np.array([self._capacity(place, clock_s) for place in self.places]),
            materials=instance.rules.materials or {"train": usual},
            candidates=self.candidates,
            is_fixed=self.fixed is not None,
            arcs=self._arcs(passing),
            conflicts=[] if self.fixed else self._conflicts(passing),
            empty_km=np.nan_to_num(self.empty_km, posinf=0),
            empty_periods=np.maximum(np.ceil(self.empty_s / settings.period_s), 1),
            is_rush=np.zeros(self.periods) + is_rush > 0,
            rotation=rotation,
            coupling=coupling,
            uncoupling=uncoupling,
        )

    def _train_lines(self) -> pd.DataFrame:
        """Trains wait at the places that they pass until a period starts, so that lines on one track keep in step."""
        given = {
            (self._station(a, "train_lines"), self._station(b, "train_lines")) for a, b in self.settings.train_lines
        }
        wanted = given | {(b, a) for a, b in given}
        run = set(self.instance.timetable.ends()[["line_id", *SEGMENT]].itertuples(index=False, name=None))
        patterns: dict[tuple[str, ...], pd.DataFrame] = {}
        for path in self.instance.network.path_segments():
            line, at_places = path["line_id"].iloc[0], path["from_station"].isin(self.places).to_numpy()
            for first in np.flatnonzero(at_places):
                for last in np.flatnonzero(path["to_station"].isin(self.places)):
                    ends = path["from_station"].iloc[first], path["to_station"].iloc[last]
                    if first <= last and (ends in wanted if wanted else (line, *ends) in run):
                        own = path.iloc[first : last + 1]
                        patterns.setdefault(
                            (*own["from_station"], ends[1]), self._in_step(own, at_places[first : last + 1])
                        )
        if missing := wanted - {(stations[0], stations[-1]) for stations in patterns}:
            start, end = min(missing)
            raise InputError(
                f"solve.stock.train_lines: no line runs from {start} to {end} with a depot or a turn-back at both. "
                "Add those to rules.lines."
            )
        if not patterns:
            raise InputError("No trip of the feed starts and ends at a depot or a turn-back. Add those to rules.lines.")
        return pd.concat(moves.assign(pattern=str(number)) for number, moves in enumerate(patterns.values()))

    def _in_step(self, path: pd.DataFrame, at_places: Flags) -> pd.DataFrame:
        leave_s = path["leave_s"].to_numpy() - path["leave_s"].iloc[0]
        for at in np.flatnonzero(at_places):
            leave_s[at:] += -leave_s[at] % self.settings.period_s
        return path[LINE_SEGMENT].assign(leave_s=leave_s, arrive_s=leave_s + path["run_s"])

    def _candidates(self, ends: pd.DataFrame) -> pd.DataFrame:
        patterns = self.moves.groupby("pattern", as_index=False, sort=False).agg(
            line_id=("line_id", "first"),
            from_station=("from_station", "first"),
            to_station=("to_station", "last"),
            leave_s=("leave_s", "first"),
            arrive_s=("arrive_s", "last"),
            km=("length_km", "sum"),
        )
        if stray := sorted({*patterns["from_station"], *patterns["to_station"]} - set(self.places)):
            raise InputError(
                f"Trips start or end at {stray[0]}, which has no depot or turn-back. Add it to rules.lines."
            )
        step_s = self.settings.period_s
        starts_s = (
            [0] if self.fixed else range(ends["leave_s"].min() // step_s * step_s, ends["leave_s"].max() + 1, step_s)
        )
        if (len(patterns) * len(starts_s) + len(self.places) ** 2 * self.periods) * 2 > MAX_CHOICES:
            raise InputError(
                f"The stock planner takes up to {MAX_CHOICES:,} choices. Raise solve.stock.period_s, or choose "
                "fewer lines in network.routes. The day planner takes more."
            )
        table = patterns.merge(pd.DataFrame({"start_s": starts_s}), how="cross")
        leave_s, arrive_s = table["start_s"] + table["leave_s"], table["start_s"] + table["arrive_s"]
        if leave_s.min() < self.origin * step_s + max(self.readying_s) + step_s:
            raise InputError(
                "The stock planner needs time to ready trains after midnight, before the first trip. "
                "Use the day planner."
            )
        return table.assign(
            start=table["from_station"].map(self.places.index),
            end=table["to_station"].map(self.places.index),
            leave=self.period(leave_s),
            arrive=self.period(arrive_s, up=True),
            gone=self.period(leave_s, up=True),
            there=self.period(arrive_s),
        )

    def _capacity(self, place: str, clock_s: Ints) -> Floats:
        """At the ends of lines, some room may be kept free for swapping trains (section 5.5)."""
        capacity = np.full(len(clock_s), np.inf if place in self.depots else self.tracks[place], dtype=float)
        for number, (since_s, units) in enumerate(self.instance.rules.depot_units.get(place, [])):
            until = clock_s + self.settings.period_s > since_s if number else slice(None)
            capacity[until] = np.where(
                (clock_s < since_s)[until] & bool(number), np.minimum(capacity[until], units), units
            )
        ends = self.instance.network.paths.groupby("path_id")["station_id"].first()
        kept_free = self.settings.swap_units * (place in set(ends) and place in self.depots)
        return np.asarray(np.maximum(capacity - kept_free, 0))

    def _arcs(self, passing: pd.DataFrame) -> list[Arc]:
        demand = segment_demand(self.instance, self.settings.period_s, self.origin + self.periods)
        bounds: dict[tuple[str, ...], tuple[int, float]] = {}
        for own in self.settings.frequencies:
            ends = tuple(self._station(word, "frequencies") for word in own.between)
            if len(ends) != 2 or ends not in demand:
                raise InputError(
                    f"solve.stock.frequencies: {' and '.join(own.between)} are not two neighbours on a line. "
                    "Give a segment's ends."
                )
            bounds |= dict.fromkeys((ends, ends[::-1]), (own.least, np.inf if own.most is None else own.most))
        by_segment, arcs = dict(iter(passing.sort_values("candidate", kind="stable").groupby(SEGMENT))), []
        for segment, passengers in demand.items():
            own_moves = by_segment.get(segment, passing[:0])
            least, most = (0, np.inf) if self.fixed else bounds.get(segment, (0, np.inf))
            periods = self.period(own_moves["leave_s"])
            arcs.append(
                Arc(
                    own_moves["candidate"].to_numpy(),
                    periods,
                    passengers[self.origin :],
                    least,
                    most,
                    self._longest(own_moves, periods),
                )
            )
        return arcs

    def _longest(self, moves: pd.DataFrame, periods: Ints) -> Ints | None:
        rules = self.instance.rules
        if self.fixed or "max_headway" in rules.report_only or moves.empty:
            return None
        if moves["line_id"].nunique() > 1:
            raise InputError(
                "The stock planner keeps no longest headway on track that lines share. "
                "Add max_headway to rules.report_only."
            )
        length = max(1, rules.lines[moves["line_id"].iloc[0]].max_headway_s // self.settings.period_s)
        first = np.arange(periods.min(), periods.max() - length + 2)
        return np.column_stack([first, first + length - 1])

    def _conflicts(self, passing: pd.DataFrame) -> list[tuple[Ints, Ints, int]]:
        """Points that the same trains pass at the same intervals are one. Lines out of step keep a period more."""
        step_s, headway_s, points = self.settings.period_s, self.instance.rules.limits.min_headway_s, {}
        for _, moves in passing.sort_values("candidate", kind="stable").groupby(SEGMENT):
            for time_s in (moves["leave_s"].to_numpy(), moves["arrive_s"].to_numpy()):
                since_s, candidates = time_s - time_s.min(), moves["candidate"].to_numpy()
                apart = -(-(headway_s + int((since_s % step_s).max())) // step_s)
                points[candidates.tobytes() + since_s.tobytes()] = (candidates, since_s // step_s, apart)
        return list(points.values())

    def _station(self, word: str, key: str) -> str:
        try:
            return self.names.resolve(word)
        except ValueError as error:
            raise InputError(f"solve.stock.{key}: {error} Give a station's id or name.") from error
