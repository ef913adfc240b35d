"""One plan from start to score, with no files: the work that a sweep or a backtest sends to a worker."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from turnback.errors import NoPlanError
from turnback.model import Instance
from turnback.planning import make_plan
from turnback.score import compare
from turnback.settings import Settings


@dataclass(frozen=True, eq=False)
class Trial:
    instance: Instance
    settings: Settings
    flows: pd.DataFrame | None
    """The passengers to score it on, if not the forecast's."""

    def run(self) -> dict[str, Any]:
        """The metrics, or the reason why there is no plan that keeps the rules."""
        own, chosen = self.instance, self.settings.solve
        try:
            plan = make_plan(own, chosen.model_copy(update={"cores": chosen.cores or 1})).plan
        except NoPlanError as error:
            return {"no_plan": str(error)}
        flows = own.demand.flows() if self.flows is None else self.flows
        result = compare(plan, own.timetable, own.network, own.rules, flows, own.habits, self.settings.simulate.seed)
        if broken := result.plan.verdict.summary():
            return {"no_plan": " ".join(["The plan breaks the rules.", *broken])}
        return {"date": str(own.day)} | result.metrics()
