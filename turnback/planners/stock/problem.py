"""The stock planner's problem and its result. Equation numbers in this folder are those of Cadarso and Marín (2012).

| Word | Meaning |
| --- | --- |
| step | a time step of `solve.stock.period_s` seconds |
| point | a turning point: a depot or a turn-back |
| unit, material | the smallest train that can run alone, and its type |
| composition | a material, with the number of its units that are coupled into one train |
| candidate | a trip that may run: a stopping pattern between two points, with a time of departure |
| preparation | what is done to a train just before a trip: a rotation, a coupling or an uncoupling |
| window | k + 1 successive steps, where k is `solve.stock.aggregation` |
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from turnback.model import Material, Plan
from turnback.settings import StockSettings
from turnback.support.arrays import Flags, Floats, Ints

ROTATION, COUPLING, UNCOUPLING = 0, 1, -1
"""The preparations, each as the number of units that it adds to the train. A rotation only turns the train round."""
TIERS = ["comfortable_places", "crowded_places", "places"]
"""The passengers that a train holds in comfort, before it is packed, and at most."""


@dataclass(frozen=True)
class StockTimeGrid:
    """The time steps of the planned day, which are numbered from 0."""

    step_s: int
    skipped_steps: int
    """The number of steps between midnight and step 0."""
    steps: int

    def round_down(self, time_s: ArrayLike) -> Ints:
        """Returns the last step that starts at or before each time."""
        return np.asarray(np.asarray(time_s) // self.step_s - self.skipped_steps, dtype=np.int64)

    def round_up(self, time_s: ArrayLike) -> Ints:
        """Returns the first step that starts at or after each time."""
        return self.round_down(np.asarray(time_s) + (self.step_s - 1))

    def start_s(self, step: ArrayLike) -> Ints:
        """Returns the time at which each step starts, in seconds after midnight."""
        return np.asarray((self.skipped_steps + np.asarray(step)) * self.step_s)


class CandidatePassings(NamedTuple):
    """The candidates that pass one spot of the track, and the step in which each would pass it."""

    candidates: Ints
    steps: Ints

    def between(self, first_steps: Ints, last_steps: Ints, candidate_count: int) -> sparse.csr_array:
        """Returns a matrix, by interval and candidate, with a 1 where the candidate passes within the interval.

        An interval includes both its first and its last step.
        """
        order = np.argsort(self.steps, kind="stable")
        low = np.searchsorted(self.steps[order], first_steps)
        high = np.searchsorted(self.steps[order], last_steps, "right")
        row_starts = np.r_[0, (high - low).cumsum()]
        columns = self.candidates[order][np.arange(row_starts[-1]) + np.repeat(low - row_starts[:-1], high - low)]
        shape = len(first_steps), candidate_count
        return sparse.csr_array((np.ones(len(columns)), columns, row_starts), shape=shape).sorted_indices()

    def only(self, kept: Ints) -> "CandidatePassings":
        """Returns the passings of the kept candidates, each renumbered as its position in the sorted array `kept`."""
        is_kept = np.isin(self.candidates, kept)
        return CandidatePassings(np.searchsorted(kept, self.candidates[is_kept]), self.steps[is_kept])


class SegmentService(NamedTuple):
    """The service that one segment needs, and the candidates that could give it. The paper calls a segment an arc."""

    departures: CandidatePassings
    passengers: Floats
    """By step: the passengers who want to leave on the segment."""
    min_trains: int
    """The fewest trains in a day."""
    max_trains: float
    """The most trains in a day, which may be infinite."""


class LongestHeadway(NamedTuple):
    """The longest headway of one line on one segment: a train must leave between each first step and its last step."""

    passings: CandidatePassings
    first_steps: Ints
    last_steps: Ints


class HeadwayConflict(NamedTuple):
    """Candidates that pass the same spot, and so must keep a headway from each other."""

    passings: CandidatePassings
    min_headway_steps: int


@dataclass(frozen=True, eq=False)
class StockProblem:
    """All that the stock planner knows of the day, on its grid of time steps."""

    settings: StockSettings
    grid: StockTimeGrid
    points: list[str]
    """The station id of each turning point."""
    is_depot: list[bool]
    """By point."""
    room_units: Floats
    """By point and step: the most units that may stand there."""
    materials: dict[str, Material]
    fixed_timetable: Plan | None
    """The feed's timetable if its trips are the candidates and must all run, and otherwise None."""
    pattern_moves: pd.DataFrame
    """A row for each segment of each `pattern`, whose `leave_s` and `arrive_s` count from a candidate's `start_s`."""
    candidates: pd.DataFrame
    """A row for each candidate. The candidates of one pattern follow each other, one to a step.

    | Column | Meaning |
    | --- | --- |
    | pattern, line_id, km | its stopping pattern, its line and its length |
    | start_s | the time to add to its pattern's times |
    | start_point, end_point | the numbers of the points at its ends |
    | leave_step, arrive_step | its departure rounded down and its arrival rounded up: when it needs a train |
    | room_until_step, room_from_step | its departure rounded up and its arrival rounded down: when it takes up room |
    | is_in_feed | whether the feed has a trip between the same points that leaves in the same step |
    """
    segments: list[SegmentService]
    conflicts: list[HeadwayConflict]
    longest_headways: list[LongestHeadway]
    empty_km: Floats
    """By start point and end point: the length of an empty run, or 0 where no track leads."""
    empty_s: Floats
    """By start point and end point: the running time of an empty run, which is infinite where no track leads."""
    is_rush: Flags
    """By step: whether it lies in a rush hour."""
    shunting_factor: Floats
    """By point: the factor on the cost of a composition change there, and of an empty run from or to there."""
    preparation_steps: dict[int, int]
    """The steps that ROTATION, COUPLING and UNCOUPLING each take."""

    @property
    def is_timetable_fixed(self) -> bool:
        """Whether every candidate must run."""
        return self.fixed_timetable is not None

    @cached_property
    def compositions(self) -> pd.DataFrame:
        """A row for each composition: its `material`'s number and `name`, its `units`, and the whole train's TIERS.

        The compositions of one material follow each other from one unit up, so coupling a unit leads to the next row.
        """
        rows = [
            (number, name, units, units * unit.comfortable_places, units * unit.crowded_places, units * unit.places)
            for number, (name, unit) in enumerate(self.materials.items())
            for units in range(1, unit.max_coupled + 1)
        ]
        return pd.DataFrame(rows, columns=["material", "name", "units", *TIERS])

    @cached_property
    def units(self) -> Ints:
        """By composition: the number of units."""
        return self.compositions["units"].to_numpy()

    @cached_property
    def is_of_material(self) -> Floats:
        """By composition and material: 1 if the composition is of the material, and otherwise 0."""
        return np.asarray(np.eye(len(self.materials))[self.compositions["material"]])

    @cached_property
    def km_cost(self) -> Floats:
        """By composition: the cost of running one km."""
        return np.asarray(self.settings.train_km + self.settings.unit_km * self.units)

    @cached_property
    def rush_factor(self) -> Floats:
        """By step: the factor on the cost of an empty run or a composition change."""
        return np.where(self.is_rush, self.settings.rush_factor, 1.0)


@dataclass(frozen=True, eq=False)
class StockResult:
    """A solved problem. It counts trains by composition, and does not yet say which unit works which trip."""

    trips: pd.DataFrame
    """The candidates that run, each with its `composition`."""
    empty_runs: pd.DataFrame
    """A row for each empty run: start_point, end_point, leave_step, arrive_step and composition."""
    preparations: pd.DataFrame
    """A row for each trip's preparation: the trip's start_point, leave_step and composition, and `units_added`."""
    overnight_trains: Ints
    """By point and composition: the trains that stand there when the day starts."""
    costs: dict[str, float]
    """The terms of the objective, by name."""
    bound: float | None
    """A proven lower bound on the objective, if there is one."""

    @property
    def objective(self) -> float:
        """The sum of all costs."""
        return sum(self.costs.values())
