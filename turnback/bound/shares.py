"""Shares each journey's wait out among the checkpoints that the journey passes."""

import numpy as np
from scipy.sparse import csr_array

from turnback.bound.journeys import PERIOD_S
from turnback.bound.relaxation import Relaxation
from turnback.support.arrays import Floats2D, Ints


class WaitShares:
    """The share of a journey's wait that each of its passages counts. The shares of a journey always sum to 1.

    A share is in proportion to two weights: that of the checkpoint in the period in which the journey passes it, and
    that of the passage. The shares themselves are not stored, as they are too many on a large network.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        """Starts with equal shares."""
        passages, journeys = self._passages, self._journeys = relaxation.passages, relaxation.journeys
        self._checkpoint_weights = np.ones((len(relaxation.checkpoints), relaxation.periods))
        self._passage_weights = np.ones(len(passages.pair))
        # Passages are grouped by their checkpoint, and by the periods that they take to get there. A cell is the
        # place in `_checkpoint_weights` of one group's journeys that start in one period.
        periods_later = (passages.earliest_s + PERIOD_S // 2) // PERIOD_S
        groups, self._group = np.unique(passages.checkpoint * relaxation.periods + periods_later, return_inverse=True)
        self._cells = groups[:, None] + journeys.periods().clip(min=0)
        self._first_of_pair = np.searchsorted(passages.pair, np.arange(len(journeys.origin) + 1))
        self._weigh()

    def of(self, passages: Ints) -> Floats2D:
        """Returns the shares of these passages, by passage and by the period in which the journey starts."""
        weights = self._passage_weights[passages, None] * self._group_weights[self._group[passages]]
        return np.asarray(weights / self._journey_weights[self._passages.pair[passages]])

    def passengers(self) -> Floats2D:
        """Returns about how many passengers are counted, by checkpoint and by the period in which they pass it."""
        by_group = self._group_weights * (self._by_pair.T @ (self._journeys.passengers / self._journey_weights))
        counted = np.bincount(self._cells.ravel(), by_group.ravel(), self._checkpoint_weights.size)
        return np.asarray(counted, dtype=float).reshape(self._checkpoint_weights.shape)

    def favour(self, wait_s: Floats2D, mean_wait_s: float) -> None:
        """Moves the shares towards long waits, given by checkpoint and period, and away from long recoveries."""
        self._checkpoint_weights *= wait_s / mean_wait_s
        recovery_s = self._passages.recovery_s
        least_s = np.minimum.reduceat(recovery_s, self._first_of_pair[:-1])[self._passages.pair]
        self._passage_weights *= np.exp((least_s - recovery_s) / mean_wait_s)
        self._weigh()

    def _weigh(self) -> None:
        """Sums each journey's weights. The sum is above 0, as the passage with the least recovery keeps its weight."""
        self._group_weights = self._checkpoint_weights.ravel()[self._cells]
        self._by_pair = csr_array((self._passage_weights, self._group, self._first_of_pair))
        self._journey_weights = self._by_pair @ self._group_weights
