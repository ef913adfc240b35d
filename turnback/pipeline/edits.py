"""Carries a plan that was edited by hand through the pipeline, where it takes the place of the plan in force."""

import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter

from turnback.check import check_plan
from turnback.errors import InputError, NoPlanError
from turnback.gtfs.export import export_gtfs, plain_member
from turnback.model import Edits, Instance, Plan, Solution, SolveRecord
from turnback.model.plan import BY_HAND
from turnback.planners import chosen_planner
from turnback.planners.common.duties import with_duties
from turnback.settings import SolveSettings
from turnback.support.formats import FORMAT, check_format

EDITS_MEMBER = "turnback_edits.json"
NEVER_PUBLISHED = ("track", "duties")
"""Rules whose breach would make the feed meaningless, whatever a person decides."""


def edited_gtfs(plan: Plan, edits: Edits, instance: Instance) -> bytes:
    """Returns the edited plan as a zipped feed, with one more file that describes the edits."""
    content = io.BytesIO(export_gtfs(plan, instance.network, instance.day))
    described = {"format": FORMAT} | TypeAdapter(Edits).dump_python(edits, mode="json")
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr(plain_member(EDITS_MEMBER), json.dumps(described, indent=2), zipfile.ZIP_DEFLATED)
    return content.getvalue()


def read_edits(gtfs: Path) -> Edits:
    """Returns the description of the edits in a file from `edited_gtfs`."""
    try:
        with zipfile.ZipFile(gtfs) as archive:
            described = json.loads(archive.read(EDITS_MEMBER))
    except (OSError, KeyError, ValueError, zipfile.BadZipFile):
        raise InputError(f"{gtfs}: it holds no edited plan. Run `turnback publish` or `turnback run` again.") from None
    check_format(described.pop("format", None), gtfs)
    return TypeAdapter(Edits).validate_python(described)


def with_edits(instance: Instance, edits: Edits, settings: SolveSettings) -> Instance:
    """Returns the instance with the rules that the edits' treatment needs. Its plan in force is the edited plan."""
    rules = instance.rules
    if edits.treatment == "replan":
        if not chosen_planner(settings).plans_around_edits:
            raise InputError(
                f"solve.planner: the {settings.planner} planner cannot plan around edits. Choose the day planner, or "
                "publish the timetable as it is."
            )
        rules = replace(rules, pins=(*rules.pins, *edits.pins), closures=(*rules.closures, *edits.gaps))
    elif edits.treatment == "despite-faults":
        broken = {fault.rule for fault in check_plan(_with_trains(instance), instance.network, rules).faults}
        rules = replace(rules, report_only=(*rules.report_only, *sorted(broken.difference(NEVER_PUBLISHED))))
    return replace(instance, rules=rules, edits=edits)


def edited_solution(instance: Instance, edits: Edits, settings: SolveSettings) -> Solution:
    """Returns the edited plan as it is, or raises NoPlanError if a train would work two trips at once."""
    plan = _with_trains(instance)
    trips = plan.ends().merge(plan.duties)
    if len(overlapping := trips[trips["leave_s"] < trips.groupby("train_id")["arrive_s"].shift()]):
        train, trip = overlapping[["train_id", "trip_id"]].iloc[0]
        raise NoPlanError(
            f"Train {train} is still on another trip when {trip} leaves. Give one of the two another train, or empty "
            "its Train in Duties, or publish with --replan."
        )
    notes = [f"This is the plan of run {edits.of_run}, with these edits by hand.", *edits.changes]
    return Solution(plan, SolveRecord(settings.planner, BY_HAND, "feasible", None, None, False, {}, notes, []))


def with_notes_on_edits(solution: Solution, edits: Edits) -> Solution:
    """Returns a planner's solution with the edits that it was planned around."""
    notes = [f"The plan is made around these edits by hand to the plan of run {edits.of_run}.", *edits.changes]
    return replace(solution, record=replace(solution.record, notes=[*notes, *solution.record.notes]))


def _with_trains(instance: Instance) -> Plan:
    return with_duties(instance.in_force, instance.network, instance.rules)
