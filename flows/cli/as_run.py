"""`turnback as-run`: scores a recorded day on its counted passengers, and draws its trains over the planned ones."""

from datetime import date

from turnback.errors import InputError
from turnback.flows.cli.output import print_json, show_sections, write_page
from turnback.flows.history.actual import stored_plan
from turnback.flows.history.runs import published_for
from turnback.flows.workspace.state import require_workspace, workspace_chain
from turnback.pipeline.as_run import score_as_run
from turnback.report.as_run import as_run_diagrams, as_run_sentence, as_run_tables
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import to_date


def show_day_as_run(asked: str | None, as_json: bool) -> None:
    """Compares the day with its latest published plan, or with the feed's timetable if it had none."""
    require_workspace()
    settings = read_settings(layout.PARAMS)
    with workspace_chain() as chain:
        if not (movements := chain.movements(settings)):
            raise InputError("This workspace has no movements. Take them in with `turnback refresh FILE`.")
        day = _day_to_score(asked, movements.survey.dates, chain.counts(settings).survey.dates)
        runs = published_for(str(day))
        if runs:
            plan, instance, settings_of_run = stored_plan(runs[-1])
        else:
            instance, settings_of_run = chain.instance(settings, day), settings
            plan = instance.timetable
        history = chain.counted_days(settings, day, instance.network)
        scored = score_as_run(plan, instance, history, movements.day(str(day)), settings_of_run.simulate.seed)
    compared_with = f"run {runs[-1].id}" if runs else "the feed's timetable, as no plan was published for it"
    lead = f"{day:%A} {day} is compared with {compared_with}. {as_run_sentence(scored.figures)}"
    tables = as_run_tables(scored)
    page = write_page(f"as-run-{day}", f"{day} as it ran", lead, [*tables, *as_run_diagrams(scored)])
    if as_json:
        run = runs[-1].id if runs else None
        print_json(date=str(day), run=run, **scored.figures, notes=scored.notes, report=str(page))
    else:
        print(f"{lead}\n")
        show_sections(tables)
        print(page)


def _day_to_score(asked: str | None, recorded: list[str], counted: list[str]) -> date:
    known = [day for day in recorded if day in counted]
    day = str(to_date(asked, "DATE")) if asked else max(known or recorded, default="The day")
    if day not in known:
        lacking = "counts" if day in recorded else "movements"
        choice = f" The latest day with both is {known[-1]}." if known else ""
        raise InputError(f"{day} has no {lacking}. Take them in with `turnback refresh FILE`.{choice}")
    return date.fromisoformat(day)
