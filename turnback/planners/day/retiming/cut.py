"""Chooses which parts take a step together, as a minimum cut.

With b = 1 for a part that moves and b = 0 for one that stays, the cost of a step is

    sum of alone[i] * b[i]  +  sum of together[i, j] * b[i] * b[j]

If no `together` is positive, the cheapest b is a minimum cut in a graph of the parts (Kolmogorov and Zabih, 2004).
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from turnback.planners.day.retiming.parts import CLOCK
from turnback.support.arrays import Flags, Floats, Ints

UNCUTTABLE = 2**29
"""The capacity of an edge that stands for a rule. All gains together are scaled to half of it."""


class StepCost:
    """The cost of a step, in seconds of one passenger's waiting, as its terms are added."""

    def __init__(self, parts: int) -> None:
        self._alone = np.zeros(parts)
        self._together = sparse.csr_array((parts, parts))

    def add_alone(self, part: Ints, cost_s: Floats) -> None:
        """Adds what it costs if each of these parts moves."""
        self._alone += np.bincount(part, cost_s, len(self._alone))

    def add_together(self, one: Ints, other: Ints, cost_s: Floats) -> None:
        """Adds what it costs, beyond `add_alone`, if both parts of each pair move."""
        pairs = np.minimum(one, other), np.maximum(one, other)
        self._together += sparse.csr_array((cost_s, pairs), shape=self._together.shape)

    def add_apart(self, one: Ints, other: Ints, only_one_s: Floats, only_other_s: Floats) -> None:
        """Adds what it costs if only one part of each pair moves. If both move, that costs nothing."""
        self.add_alone(one, only_one_s)
        self.add_alone(other, only_other_s)
        self.add_together(one, other, -only_one_s - only_other_s)

    def cheapest(self, tight: pd.DataFrame) -> tuple[Flags, float]:
        """Returns which parts move, and the least that this gains by the model.

        In each row of `tight`, the part in `pushes` can move only with that in `pushed`. A positive `together` is
        split in half between its two parts, which can only overstate the cost.
        """
        count, pairs = len(self._alone), self._together.tocoo()
        source, sink = count, count + 1
        is_edge = (pairs.data < 0) & (pairs.row != pairs.col)
        alone = self._alone + np.bincount(pairs.row, np.where(is_edge, 1, 0.5) * pairs.data, count)
        alone += np.bincount(pairs.col, np.where(is_edge, 0, 0.5) * pairs.data, count)
        scale = UNCUTTABLE / 2 / (1 - alone[alone < 0].sum())
        part = np.arange(count)
        edges = [
            (np.where(alone < 0, source, part), np.where(alone < 0, part, sink), scale * np.abs(alone)),
            (pairs.row[is_edge], pairs.col[is_edge], -scale * pairs.data[is_edge]),
            (tight["pushes"], tight["pushed"], np.full(len(tight), UNCUTTABLE)),
            ([CLOCK], [sink], [UNCUTTABLE]),
        ]
        tail, head, capacity = (np.concatenate(column) for column in zip(*edges, strict=True))
        graph = sparse.csr_array((capacity, (tail.astype(np.int32), head.astype(np.int32))), shape=(count + 2,) * 2)
        graph.data = graph.data.clip(max=UNCUTTABLE).round().astype(np.int32)
        flow = maximum_flow(graph, source, sink)
        moves = np.zeros(count + 2, dtype=bool)
        moves[breadth_first_order(graph - flow.flow > 0, source, return_predecessors=False)] = True
        return moves[:count], float(graph[[source]].sum() - flow.flow_value) / scale
