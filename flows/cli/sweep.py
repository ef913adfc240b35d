"""`turnback sweep`: makes a plan for each combination of some settings' values. It changes nothing in the workspace."""

import json
import math
from collections.abc import Sequence
from itertools import product

from turnback.errors import InputError, NoPlanError
from turnback.flows.cli.output import print_json, show_sections, write_page
from turnback.flows.cli.results import results_sections, with_a_plan
from turnback.flows.cli.variants import Variant, Workers, plan_variants
from turnback.flows.workspace.state import require_workspace, workspace_chain
from turnback.report.sheet import PageSection
from turnback.report.trade_off import trade_off
from turnback.settings.file import change_settings, parse_settings, read_text, read_yaml
from turnback.stages import layout
from turnback.stages.day import asked_day, to_date

MAX_VARIANTS = 1000
AXES = {"train_km": "Train-km", "trains": "Trains"}


def sweep_workspace(varied: Sequence[str], date: str | None, workers: Workers, as_json: bool) -> None:
    """Plans and shows every combination. Each of `varied` has the form KEY=VALUE,VALUE."""
    require_workspace()
    day, params = asked_day() if date is None else to_date(date, "--date"), read_text(layout.PARAMS)
    choices = list(map(assignments_of, varied))
    if (count := math.prod(map(len, choices))) > MAX_VARIANTS:
        raise InputError(f"These values make {count:,} plans, and a sweep takes {MAX_VARIANTS:,}. Give fewer.")
    variants = []
    for assignments in product(*choices):
        settings = parse_settings(change_settings(params, assignments, layout.PARAMS.name), layout.PARAMS)
        variants.append(Variant(" ".join(assignments), day, settings))
    with workspace_chain() as chain:
        results = plan_variants(variants, chain, workers, quiet=as_json)
    tables, plans = results_sections("Each plan is simulated on its own forecast.", results), with_a_plan(results)
    charts = [
        PageSection(f"Waiting against {name.lower()}", chart=trade_off(plans, key, name)) for key, name in AXES.items()
    ]
    title = "A sweep over " + ", ".join(values.partition("=")[0] for values in varied)
    page = write_page("sweep", title, f"{len(plans)} of {len(results)} combinations have a plan.", charts + tables)
    if as_json:
        print_json(plans=results, report=str(page))
    else:
        show_sections(tables)
        print(page)
    if not plans:
        raise NoPlanError("No combination has a plan. Try other values.")


def assignments_of(varied: str) -> list[str]:
    """Turns KEY=A,B into KEY=A and KEY=B, as `--set` takes them."""
    key, _, listed = (text.strip() for text in varied.partition("="))
    if key.startswith("nightly"):
        raise InputError("The settings under nightly change no plan, so they cannot be swept. Choose another setting.")
    if not key or not listed:
        raise InputError(f"{varied}: write it as KEY=VALUE,VALUE, as in rules.train_km=18000,20000,22000.")
    values = read_yaml(f"values: [{listed}]", key)["values"]
    return list(dict.fromkeys(f"{key}={json.dumps(value, default=str, ensure_ascii=False)}" for value in values))
