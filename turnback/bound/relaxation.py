"""The day's problem, split into a small problem for each checkpoint."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from turnback.bound.checkpoints import Passages, find_checkpoints
from turnback.bound.journeys import PERIOD_S, ScoredJourneys
from turnback.bound.patterns import pattern_segments
from turnback.bound.service import CheckpointRules, checkpoint_rules
from turnback.check.budget import KM_TOLERANCE
from turnback.model import Instance
from turnback.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The checkpoints, and the two things that tie them together: the journeys and the budget of train-km."""

    checkpoints: list[CheckpointRules]
    journeys: ScoredJourneys
    passages: Passages
    budget_km: float | None
    """None if the budget is only reported."""
    section_km: Floats
    """The length of each section of each stopping pattern."""
    departures: csr_array
    """How often a run over a section leaves a checkpoint, by section and checkpoint."""
    periods: int
    """A number of periods from midnight that outlasts every passage, and every last train that the rules demand."""


def relax(instance: Instance, journeys: ScoredJourneys) -> Relaxation:
    """Returns the relaxation of an instance."""
    network, rules = instance.network, instance.rules
    patterns = pattern_segments(network, rules)
    members, passages = find_checkpoints(instance, journeys)
    departures = members.merge(patterns[["segment", "section"]])
    last_passage_s = journeys.periods()[-1] * PERIOD_S + passages.earliest_s.max()
    return Relaxation(
        checkpoints=checkpoint_rules(members, network, rules),
        journeys=journeys,
        passages=passages,
        budget_km=None if "train_km" in rules.report_only else rules.limits.train_km + KM_TOLERANCE,
        section_km=patterns.groupby("section")["length_km"].sum().to_numpy(),
        departures=csr_array((np.ones(len(departures)), (departures["section"], departures["checkpoint"]))),
        periods=int(np.max(rules.service_hours["last_s"].to_numpy(), initial=last_passage_s)) // PERIOD_S + 2,
    )
