"""`turnback sweep`: a plan for each combination of some settings' values. It changes nothing in the workspace."""

import json
import math
from collections.abc import Sequence
from itertools import product

from turnback.errors import InputError, NoPlanError
from turnback.flows.many.members import Member, Workers, plan_members
from turnback.flows.many.results import planned, results_table
from turnback.flows.pages import show_parts, write_page
from turnback.flows.workspace import require_workspace
from turnback.formats import FORMAT
from turnback.report.sheet import Part
from turnback.report.trade_off import trade_off
from turnback.settings.file import change_settings, parse_settings, read_text, read_yaml
from turnback.stages import layout
from turnback.stages.day import asked_day, to_date

MAX_MEMBERS = 1000


def sweep_workspace(varied: Sequence[str], date: str | None, workers: Workers, as_json: bool) -> None:
    require_workspace()
    day, params = asked_day() if date is None else to_date(date, "--date"), read_text(layout.PARAMS)
    choices = list(map(_assignments, varied))
    if (count := math.prod(map(len, choices))) > MAX_MEMBERS:
        raise InputError(f"These values make {count:,} plans, and a sweep takes {MAX_MEMBERS:,}. Give fewer.")
    members = [
        Member(" ".join(own), day, parse_settings(change_settings(params, own, layout.PARAMS.name), layout.PARAMS))
        for own in product(*choices)
    ]
    results = plan_members(members, workers, quiet=as_json)
    parts, plans = results_table("Plans", "Each is simulated on its own forecast.", results), planned(results)
    axes = {"train_km": "Train-km", "trains": "Trains"}
    charts = [Part(f"Waiting against {name.lower()}", chart=trade_off(plans, key, name)) for key, name in axes.items()]
    lead = f"{len(plans)} of {len(results)} combinations have a plan."
    page = write_page(
        "sweep", "A sweep over " + ", ".join(own.partition("=")[0] for own in varied), lead, charts + parts
    )
    if as_json:
        print(json.dumps({"format": FORMAT, "plans": results, "report": str(page)}, indent=2))
    else:
        show_parts(parts)
        print(page)
    if not plans:
        raise NoPlanError("No combination has a plan. Try other values.")


def _assignments(varied: str) -> list[str]:
    key, _, listed = varied.partition("=")
    if not key.strip() or not listed.strip():
        raise InputError(f"{varied}: write it as KEY=VALUE,VALUE, as in rules.train_km=18000,20000,22000.")
    values = read_yaml(f"values: [{listed}]", key)["values"]
    return list(
        dict.fromkeys(f"{key.strip()}={json.dumps(value, default=str, ensure_ascii=False)}" for value in values)
    )
