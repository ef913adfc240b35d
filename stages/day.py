"""Reads and writes run.yaml, which may ask for a day. data/day.json holds the day that is planned in the end."""

from datetime import date

from turnback import __version__
from turnback.errors import InputError
from turnback.model.storage import read_json
from turnback.settings.file import read_text, read_yaml
from turnback.stages import layout
from turnback.support.files.dates import parse_date
from turnback.support.formats import FORMAT, check_format


def run_file(day: date | None, edits: str = "") -> str:
    """Returns the text of run.yaml."""
    return (
        "# `turnback run` writes this file, and plain `dvc repro` reads it.\n"
        f"format: {FORMAT}\n"
        f'release: "{__version__}"\n'
        "# The day to plan. Empty: the day after the last count.\n"
        + (f'date: "{day}"\n' if day else "date:\n")
        + "# `turnback publish` sets this, and then data/in-force.zip holds a plan that was edited by hand.\n"
        + (f"edits: {edits}\n" if edits else "edits:\n")
    )


def has_edits() -> bool:
    """Returns whether run.yaml says that the plan in force was edited by hand."""
    return bool(read_yaml(read_text(layout.RUN), layout.RUN.name).get("edits"))


def asked_day() -> date | None:
    """Returns the day in run.yaml, or None if the default day is to be planned."""
    values = read_yaml(read_text(layout.RUN), layout.RUN.name)
    check_format(values.get("format"), layout.RUN)
    return to_date(str(values["date"]), f"{layout.RUN}, date") if values.get("date") else None


def to_date(text: str, where: str) -> date:
    """Parses a date that the user typed. `where` names the place for an error message."""
    try:
        return parse_date(text.strip())
    except ValueError as error:
        raise InputError(f"{where}: {error}") from error


def planned_day() -> date:
    """Returns the day that the stage `network` has settled on."""
    return date.fromisoformat(read_json(layout.DAY)["date"])
