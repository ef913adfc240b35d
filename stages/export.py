"""The plan as GTFS, if it passes the checker."""

from turnback.check import check_plan
from turnback.errors import NoPlanError
from turnback.gtfs import export_gtfs
from turnback.model import Instance, Plan
from turnback.stages import layout


def run() -> None:
    instance, plan = Instance.load(layout.INSTANCE), Plan.load(layout.PLAN)
    verdict = check_plan(plan, instance.network, instance.rules)
    if verdict.faults:
        raise NoPlanError("\n  ".join(["The plan breaks the rules, so it is not exported.", *verdict.summary()]))
    layout.GTFS.write_bytes(export_gtfs(plan, instance.network, instance.day))
