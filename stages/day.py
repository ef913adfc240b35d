"""Which day is planned. run.yaml asks for one, and the counts supply the default."""

from datetime import date

from turnback import __version__
from turnback.errors import InputError
from turnback.files.dates import parse_date
from turnback.formats import FORMAT, check_format
from turnback.model.storage import read_json
from turnback.settings.file import read_text, read_yaml
from turnback.stages import layout


def run_file(day: date | None) -> str:
    return (
        "# `turnback run` writes this file, and plain `dvc repro` reads it.\n"
        f"format: {FORMAT}\n"
        f'release: "{__version__}"\n'
        "# The day to plan. Empty: the day after the last count.\n" + (f'date: "{day}"\n' if day else "date:\n")
    )


def asked_day() -> date | None:
    values = read_yaml(read_text(layout.RUN), layout.RUN.name)
    check_format(values.get("format"), layout.RUN)
    return to_date(str(values["date"]), f"{layout.RUN}, date") if values.get("date") else None


def to_date(text: str, where: str) -> date:
    try:
        return parse_date(text.strip())
    except ValueError as error:
        raise InputError(f"{where}: {error}") from error


def planned_day() -> date:
    return date.fromisoformat(read_json(layout.DAY)["date"])
