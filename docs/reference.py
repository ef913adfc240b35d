"""Writes docs/settings.md and docs/tables.md from the code. `make docs` runs it."""

import json
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from turnback.model.schemas import SCHEMAS
from turnback.settings import Settings
from turnback.settings.base import has_default_value
from turnback.support.formats import FORMAT

WRITTEN = "<!-- Written by `make docs`. Change the code, and not this page. -->"

SETTINGS = f"""{WRITTEN}
# Settings

The settings are in a workspace's `params.yaml`. Edit that file, or let a command change it:
`turnback run --set rules.min_turn_s=240` keeps the change if the run succeeds.

- A setting without a value counts as left out, and has the default that is shown here. Where no default is shown, the
  text says what happens. [Inputs](inputs.md#rules-that-are-inferred) says more on rules that are inferred.
- A station may be given by its id or its name. A time of day after midnight is written as `"25:00"`.
- In a setting's name, `ID` stands for a key of your choice, such as a route_id, and `[]` for an entry of a list.
- The [glossary](concepts.md#glossary) explains the terms.
"""

TABLES = f"""{WRITTEN}
# Results and tables

| In `results/` | Holds |
| --- | --- |
| `gtfs.zip` | The plan as one service day, with the feed's own stop and route ids and a `block_id` on every trip. |
| `gtfs-full.zip` | The operator's [whole feed](publishing.md#the-whole-feed), with the planned trains in it. |
| `notice.html` | The [notice of change](publishing.md#the-notice-of-change). |
| `days/DATE/` | The `gtfs.zip`, `timetable.xlsx` and `notice.html` of each other planned day in the whole feed. |
| `report.html` | The plan beside the feed's timetable. It needs no other file and no network. |
| `timetable.xlsx` | Departures by station, each train's runs, rules and figures. You can [edit it](editing.md). |
| `departures.csv`, `duties.csv` | Its first two sheets. A cell that looks like a formula gets an apostrophe. |
| `metrics.json` | The [figures](scoring.md#the-figures) of the plan and the feed's timetable, for `dvc metrics show`. |
| `solve.json` | The planner's record of its search: status, bound, estimates and log. |
| `tables/` | `trips`, `stop_times` and `duties`; `loads` and `waits`; `delays` and `rough_waits`. |
| `tables/running_times.parquet` | In a workspace with [movements](movements.md), the times that were fitted to them. |
| `tables/feed_*` | `loads`, `waits`, `delays` and `rough_waits` for the feed's timetable. |

The other tables are in `data/`. The folder `data/instance/` holds all that a planner needs. Every table is a Parquet
file, and is described below. In the tables, `paths` are stopping patterns, `duties` are blocks, `places` is a train's
capacity, and a `material` is a type of unit.

Every stored file carries its format, which is now {FORMAT}: as `turnback.format` in a Parquet file's metadata, and as
`format` in JSON and YAML. Times are whole seconds from the start of the service day, and may pass 24:00.
"""


def settings_page():
    parts = [SETTINGS]
    for name, field in Settings.model_fields.items():
        rows = _setting_rows(name, field.annotation)
        parts.append(_titled_table(name, field.description, ("Setting", "Default", "Meaning"), rows))
    return "\n".join(parts)


def _setting_rows(prefix, group, inherited=()):
    """Yields a row for each setting of a group, each followed by the rows of the settings nested in it."""
    for name, field in group.model_fields.items():
        if name in inherited:
            continue
        yield f"`{prefix}.{name}`", _default(field), field.description
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, BaseModel):
                # An entry of ingest.files repeats the settings of ingest, which are listed once.
                repeated = inner.__base__.model_fields
                yield from _setting_rows(f"{prefix}.{name}{_entry_mark(field, inner)}", inner, repeated)


def _default(field):
    if field.is_required():
        return "required"
    return f"`{json.dumps(field.default)}`" if has_default_value(field) else ""


def _entry_mark(field, group):
    """Returns what stands for an entry in a setting's name, if the setting is a mapping or a list of groups."""
    if group is field.annotation:
        return ""
    return ".ID" if field.default == {} else "[]"


def tables_page():
    parts = [TABLES]
    for name, schema in SCHEMAS.items():
        rows = [(f"`{field.name}`", str(field.type), field.metadata[b"about"].decode()) for field in schema]
        parts.append(_titled_table(name, schema.metadata[b"about"].decode(), ("Column", "Type", "Meaning"), rows))
    return "\n".join(parts)


def _titled_table(title, about, header, rows):
    table = "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
    return f"## {title}\n\n{about}\n\n{table}"


PAGES = {"settings.md": settings_page, "tables.md": tables_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page())
