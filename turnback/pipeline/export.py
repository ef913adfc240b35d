"""The stage `export`: from a plan to a GTFS feed."""

from turnback.check import check_plan
from turnback.errors import NoPlanError
from turnback.gtfs import export_gtfs
from turnback.model import Instance, Plan


def checked_gtfs(plan: Plan, instance: Instance) -> bytes:
    """Returns the plan as a zipped feed of one day, or raises NoPlanError if the plan breaks a rule."""
    verdict = check_plan(plan, instance.network, instance.rules)
    if verdict.faults:
        raise NoPlanError("\n  ".join(["The plan breaks the rules, so it is not exported.", *verdict.summary()]))
    return export_gtfs(plan, instance.network, instance.day)
