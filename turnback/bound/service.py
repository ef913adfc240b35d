"""What the enforced rules demand of the departures from each checkpoint: headways, and first and last trains."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from turnback.model import Network, Rules
from turnback.model.schemas import LINE_SEGMENT, SEGMENT
from turnback.simulate.simulation import STRANDED_WAIT_S
from turnback.support.arrays import Ints

NEVER_S = 2**40
SERVICE_RULES = {"max_headway", "first_train", "last_train"}


@dataclass(frozen=True)
class RequiredService:
    """The trains that one line must run over one segment."""

    first_s: int
    last_s: int
    core_hours_s: tuple[int, int]
    core_headway_s: int
    """The longest gap that overlaps the core hours."""
    any_headway_s: int
    """The longest gap at any time."""

    def max_headway_s(self, times_s: Ints) -> Ints:
        """Returns the longest that a gap can be if it starts by, and ends after, each of these times."""
        in_core = (self.core_hours_s[0] <= times_s) & (times_s < self.core_hours_s[1])
        return np.where(in_core, self.core_headway_s, self.any_headway_s)


@dataclass(frozen=True)
class CheckpointRules:
    """The rules on the departures from one checkpoint."""

    min_headway_s: int
    """At least a second, since a second train at the same moment helps nobody, and at most an hour."""
    services: tuple[RequiredService, ...]

    def next_due_s(self, times_s: Ints) -> Ints:
        """Returns by when the next train after each of these rising times must leave. The result never falls."""
        due_s = np.full(len(times_s), NEVER_S)
        for service in self.services:
            running_s = times_s[: np.searchsorted(times_s, service.last_s)]
            line_due_s = np.maximum(running_s + service.max_headway_s(running_s), service.first_s)
            due_s[: len(running_s)] = np.minimum(due_s[: len(running_s)], line_due_s)
        return np.minimum.accumulate(due_s[::-1])[::-1]


def checkpoint_rules(members: pd.DataFrame, network: Network, rules: Rules) -> list[CheckpointRules]:
    """Returns the rules of each checkpoint. `members` has a row for each `checkpoint` and each `segment` in it.

    The shortest headway holds only where all of a checkpoint's segments lie on the same track.
    """
    segments = network.segments[LINE_SEGMENT].merge(rules.by_segment(), how="left")
    track = segments.groupby(SEGMENT).ngroup().to_numpy()
    min_headway_s = segments["min_headway_s"].fillna(0).clip(1, STRANDED_WAIT_S).to_numpy()
    services = _required_services(segments, rules)
    return [
        CheckpointRules(
            min_headway_s=int(min_headway_s[numbers].min()) if len(set(track[numbers])) == 1 else 1,
            services=tuple(services[number] for number in numbers if number in services),
        )
        for numbers in members.groupby("checkpoint")["segment"].agg(list)
    ]


def _required_services(segments: pd.DataFrame, rules: Rules) -> dict[int, RequiredService]:
    """Returns the service that is certain to run, by the number of the segment.

    The longest headway demands no train unless the first and the last train are enforced too. A closure excuses any gap
    that touches it, however long, so nothing is certain on a line that has one.
    """
    if SERVICE_RULES & set(rules.report_only):
        return {}
    excused_lines = [line for closure in rules.closures for line in closure.excused_s]
    columns = ["first_s", "last_s", "max_headway_s", "max_headway_early_and_late_s"]
    certain = segments.loc[~segments["line_id"].isin(excused_lines), columns].dropna().astype(int)
    return {
        number: RequiredService(first_s, last_s, rules.limits.core_hours_s, core_s, max(core_s, early_and_late_s))
        for number, first_s, last_s, core_s, early_and_late_s in certain.itertuples()
    }
