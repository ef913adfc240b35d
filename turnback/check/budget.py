"""The rule on the day's budget of train-km."""

from collections.abc import Iterator

import pandas as pd

from turnback.check.fault import Fault
from turnback.model import Rules

KM_TOLERANCE = 0.001


def count_train_km(moves: pd.DataFrame, runs: pd.DataFrame, rules: Rules) -> tuple[dict[str, float], float]:
    """Returns each line's train-km including empty runs, and the total that counts against the budget.

    A budget that is inferred from the feed covers only trips, as a feed lists no empty runs. The plan's empty runs are
    then left out of the total.
    """
    in_service_km = moves.groupby("line_id")["length_km"].sum()
    empty_km = runs.groupby("line_id")["empty_km"].sum()
    by_line = {line: float(in_service_km.get(line, 0) + empty_km.get(line, 0)) for line in rules.lines}
    budgeted_km = float(in_service_km.sum()) if "rules.train_km" in rules.inferred else sum(by_line.values())
    return by_line, budgeted_km


def train_km_stay_within_budget(budgeted_km: float, rules: Rules) -> Iterator[Fault]:
    """The plan keeps to its budget: budgeted_km <= `rules.train_km`."""
    if budgeted_km > rules.limits.train_km + KM_TOLERANCE:
        yield Fault("train_km", f"the plan runs {budgeted_km:,.1f} km, of a budget of {rules.limits.train_km:,.1f}")
