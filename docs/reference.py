"""Writes the two pages that come from the code: `make docs`."""

import json
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from turnback.model.schemas import SCHEMAS
from turnback.settings import Settings
from turnback.support.formats import FORMAT

WRITTEN = "<!-- Written by `make docs`. Change the code, and not this page. -->"

SETTINGS = f"""{WRITTEN}
# Settings

They stand in a workspace's `params.yaml`. An empty setting is left out. `turnback run --set rules.min_turn_s=240`
changes the file, and the change is kept if the run succeeds. Names that end in `_s` are in seconds. A station may be
given by its id or its name. [Inputs](inputs.md#rules-that-are-inferred) says how rules that are left out are inferred.
"""

TABLES = f"""{WRITTEN}
# Results and tables

| In `results/` | Holds |
| --- | --- |
| `gtfs.zip` | The plan as one service day, with the feed's own stop and route ids and a `block_id` on every trip. |
| `report.html` | The plan beside the feed's timetable. It needs no other file and no network. |
| `timetable.xlsx` | The working timetable: departures by station, and duties by train with their empty runs. |
| `departures.csv`, `duties.csv` | The same as CSV. A cell that a spreadsheet would run starts with an apostrophe. |
| `metrics.json` | The simulator's figures for both. `dvc metrics show` reads it. |
| `solve.json` | The planner's own record: its status, bound, estimates and log. |
| `tables/` | `trips`, `stop_times`, `duties`, `loads` and `waits`; and the feed's `feed_loads` and `feed_waits`. |

The other tables lie in `data/`, where `data/instance/` is all that a planner needs.

Every stored file carries its format, which is now {FORMAT}: as `turnback.format` in a Parquet file's metadata, and as
`format` in JSON and YAML. Times are whole seconds from the start of the service day, and may pass 24:00.
"""


def settings_page():
    parts = [SETTINGS]
    for name, field in Settings.model_fields.items():
        rows = _setting_rows(name, field.annotation)
        parts.append(_section(name, field.description, ("Setting", "Default", "Meaning"), rows))
    return "\n".join(parts)


def _setting_rows(prefix, section):
    for name, field in section.model_fields.items():
        is_plain = not (field.is_required() or field.default in (None, {}, []) or isinstance(field.default, BaseModel))
        yield f"`{prefix}.{name}`", f"`{json.dumps(field.default)}`" if is_plain else "", field.description
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, BaseModel):
                step = "" if inner is field.annotation else ".ID" if field.default == {} else "[]"
                yield from _setting_rows(f"{prefix}.{name}{step}", inner)


def tables_page():
    parts = [TABLES]
    for name, schema in SCHEMAS.items():
        rows = [(f"`{field.name}`", str(field.type), field.metadata[b"about"].decode()) for field in schema]
        parts.append(_section(name, schema.metadata[b"about"].decode(), ("Column", "Type", "Meaning"), rows))
    return "\n".join(parts)


def _section(title, about, header, rows):
    table = "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
    return f"## {title}\n\n{about}\n\n{table}"


PAGES = {"settings.md": settings_page, "tables.md": tables_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page())
