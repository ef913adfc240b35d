"""Keeps count, inside a linear programme, of the trains or units that stand in each store through the day."""

from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse


class Inventory:
    """The levels of several stores, which flows add to and take from.

    A store has a level only for the steps in which something can happen to it, and for the last step of the day. Call
    `add` for every flow, and then `balance` once, which makes these attributes:

    | Attribute | Meaning |
    | --- | --- |
    | events | for each level, in order: its store * steps + its step |
    | levels | a variable for each event: what the store holds at the end of the step |
    | opening | a variable for each store: what it holds when the day starts |
    """

    def __init__(self, stores: int, steps: int) -> None:
        self.stores, self.steps = stores, steps
        self._entries: list[tuple[cp.Expression, pd.DataFrame]] = []

    def add(self, flows: cp.Expression, store: Any, step: Any, amount: Any) -> None:
        """Adds amount * flow to a store in a step. Each argument after `flows` has one value, or one for each flow."""
        table = pd.DataFrame({"store": store, "step": step, "amount": amount}, index=range(flows.size))
        self._entries.append((flows, table[table["amount"] != 0]))

    def balance(self, is_opening_whole: bool) -> list[cp.Constraint]:
        """For each event: its level = the store's previous level + what the flows add (equation 8).

        The day repeats: a store's opening level = its last level (equation 12).
        """
        entry_events = [(table["store"] * self.steps + table["step"]).to_numpy() for _, table in self._entries]
        day_ends = np.arange(1, self.stores + 1) * self.steps - 1
        self.events = np.unique(np.concatenate([*entry_events, day_ends]))
        last = np.searchsorted(self.events, day_ends)
        first = np.r_[0, last[:-1] + 1]
        previous = np.arange(len(self.events)) - 1
        previous[first] = last
        self.levels = cp.Variable(len(self.events), nonneg=True)
        self.opening = cp.Variable(self.stores, nonneg=True, integer=is_opening_whole)
        added = []
        for (flows, table), events in zip(self._entries, entry_events, strict=True):
            rows, shape = np.searchsorted(self.events, events), (len(self.events), flows.size)
            added.append(sparse.csr_array((table["amount"], (rows, table.index)), shape=shape) @ flows)
        return [self.levels == self.levels[previous] + sum(added), self.opening == self.levels[last]]
