"""`turnback inspect`: shows how counts and movements would be read. `init` and `refresh` print its short form."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.cells import cell_len, set_cell_size

from turnback.counts.find import files_in, find_count_files, shown_names
from turnback.errors import InputError
from turnback.flows.cli.output import print_json
from turnback.gtfs import Feed
from turnback.movements.tell_apart import counts_and_movements, doubts_about_counts
from turnback.pipeline.ingest import inspect_counts
from turnback.pipeline.movements import inspect_movements
from turnback.settings.file import change_settings, parse_settings, read_settings, read_text
from turnback.stages import layout
from turnback.stages.screen import QUICK_BYTES, is_quick_to_read, show_notes

Inspection = dict[str, Any]
FILES_IN_SHORT_FORM = 3
NAMES_LISTED = 12
COUNTS_LISTED = 8
BAR_WIDTH = 40


def inspect_files(
    paths: Sequence[Path], feed: Path | None, assignments: Sequence[str], as_json: bool, movements: Sequence[Path] = ()
) -> bool:
    """Shows each file, or else each of the workspace's, and returns whether all would be read."""
    params = read_text(layout.PARAMS) if layout.PARAMS.exists() else ""
    settings = parse_settings(change_settings(params, assignments, layout.PARAMS.name), layout.PARAMS)
    files, recorded = files_in(layout.RAW_COUNTS), files_in(layout.RAW_MOVEMENTS)
    if paths or movements:
        counts, recognised = counts_and_movements(find_count_files(paths), settings.movements)
        files, recorded = shown_names(counts), shown_names([*recognised, *find_count_files(movements)])
    if not files and not recorded:
        raise InputError("Name the files to inspect, as in `turnback inspect counts.csv --gtfs feed.zip`.")
    feed = feed or (layout.RAW_FEED if layout.RAW_FEED.exists() else None)
    inspections = []
    for inspection in inspect_counts(Feed(feed) if feed else None, files, settings):
        inspections.append(inspection)
        if not as_json:
            print("\n".join(_long_form(inspection, has_feed=bool(feed))), end="\n\n", flush=True)
    if not as_json:
        show_notes(doubts_about_counts(files.values(), settings.movements))
    others = {"movements": inspect_movements(Feed(feed) if feed else None, recorded, settings)} if recorded else {}
    if as_json:
        print_json(files=inspections, **others)
    elif others:
        print("\n".join(_movement_lines(others["movements"])))
    return not any(inspection["refusal"] for inspection in (*inspections, *others.values()))


def show_new_workspace(root: Path) -> None:
    """Shows the short form for a new workspace. A fault in the feed is shown too, and left for `run` to refuse."""
    try:
        show_short_form(files_in(root / layout.RAW_COUNTS), root)
        if (recorded := files_in(root / layout.RAW_MOVEMENTS)) and is_quick_to_read(recorded):
            settings = read_settings(root / layout.PARAMS)
            show_notes(_movement_lines(inspect_movements(Feed(root / layout.RAW_FEED), recorded, settings)))
    except InputError as error:
        show_notes([f"This would be refused: {error}"])


def _movement_lines(inspection: Inspection) -> list[str]:
    refusal = [f"This would be refused: {inspection['refusal']}"] if inspection["refusal"] else []
    return [*inspection["notes"], *refusal]


def show_short_form(files: Mapping[str, Path], root: Path = Path(), with_refusals: bool = True) -> None:
    """Says in a few lines how the first files would be read in a workspace. Of a large file, only the start is read."""
    first = dict(list(files.items())[:FILES_IN_SHORT_FORM])
    is_whole = sum(file.stat().st_size for file in first.values()) < QUICK_BYTES
    settings = read_settings(root / layout.PARAMS)
    for inspection in inspect_counts(Feed(root / layout.RAW_FEED), first, settings, is_whole):
        if with_refusals or not inspection["refusal"]:
            show_notes(_short_form(inspection))
    show_notes(doubts_about_counts(first.values(), settings.movements))
    if len(files) > len(first):
        show_notes([f"And {len(files) - len(first):,} more files. `turnback inspect` shows each."])


def _short_form(inspection: Inspection) -> Iterator[str]:
    for table in inspection["tables"]:
        yield " ".join([f"{table['name']}: {table['description']}.", *table["assumptions"]])
    if inspection["refusal"]:
        yield f"This would be refused: {inspection['refusal']}"
    elif inspection["days"]:
        stations = len(inspection["stations"]["matched"])
        parts = [_days(inspection), f"{stations:,} stations" * bool(stations), _totals(inspection)]
        yield f"{'In all' if inspection['is_read_whole'] else 'In its first rows'}: {'; '.join(filter(None, parts))}."
        yield from inspection["findings"]


def _long_form(inspection: Inspection, has_feed: bool) -> Iterator[str]:
    for table in inspection["tables"]:
        yield from _table(table)
    if inspection["days"]:
        yield f"Days: {_days(inspection)}"
        yield from _stations(inspection["stations"], has_feed)
        if totals := _totals(inspection):
            yield f"In all: {totals}"
        yield from _profile(inspection["by_hour"])
    yield from inspection["findings"]
    if inspection["refusal"]:
        yield f"This would be refused: {inspection['refusal']}"


def _table(table: Inspection) -> Iterator[str]:
    description = table["description"]
    yield f"{table['name']}: {description.partition(' (')[0] if table['columns'] else description}"
    counts = [column for column in table["columns"] if column["role"] == "count"]
    hidden = counts[COUNTS_LISTED // 2 : -COUNTS_LISTED // 2] if len(counts) > COUNTS_LISTED + 1 else []
    width = max((cell_len(column["column"]) for column in table["columns"]), default=0)
    for column in table["columns"]:
        if column not in hidden:
            yield f"  {set_cell_size(column['column'], width)}  {column['role']:<12}  {column['note']}".rstrip()
        elif column is hidden[0]:
            yield f"  ... and {len(hidden):,} more columns of counts, which --json lists"
    if table["rows"]:
        yield "  Rows: " + "; ".join(f"{count:,} {fate}" for fate, count in table["rows"].items())
    yield from (f"  {assumption}" for assumption in table["assumptions"])
    if table["settings"] and len(entry := json.dumps(table["settings"], ensure_ascii=False)) < 1000:
        yield f"  As an entry of ingest.files: {entry}"


def _days(inspection: Inspection) -> str:
    dates = [day for day in inspection["days"] if day[0].isdigit()]
    parts = [f"an average day ({day})" for day in inspection["days"] if day not in dates]
    if dates:
        parts.insert(0, f"{len(dates):,} days from {dates[0]} to {dates[-1]}" if len(dates) > 1 else dates[0])
    return ", ".join(parts)


def _totals(inspection: Inspection) -> str:
    return ", ".join(f"{total:,.0f} {what}" for what, total in inspection["totals"].items() if total)


def _stations(stations: Mapping[str, list[str]], has_feed: bool) -> Iterator[str]:
    if not has_feed:
        yield f"Stations: {len(stations['not_matched']):,}. Give --gtfs to match them, and for the feed's time zone."
    elif stations["matched"] or stations["not_matched"]:
        yield f"Stations: {len(stations['matched']):,} matched"
        titles = {
            "not_matched": "Not in the feed",
            "left_out": "Left out",
            "not_counted": "In the feed, and not counted",
        }
        for key, title in titles.items():
            if names := stations[key]:
                more = f" and {len(names) - NAMES_LISTED:,} more" * (len(names) > NAMES_LISTED)
                yield f"  {title}: {'; '.join(names[:NAMES_LISTED])}{more}"


def _profile(by_hour: Mapping[str, float]) -> Iterator[str]:
    if not by_hour:
        yield "By hour: the file has no time of day, so a profile must stand beside it."
        return
    yield "By hour of the service day:"
    hours = list(map(int, by_hour))
    for hour in range(min(hours), max(hours) + 1):
        passengers = by_hour.get(str(hour), 0)
        bar = "#" * round(BAR_WIDTH * passengers / max(by_hour.values()))
        yield f"  {hour:02}:00  {passengers / sum(by_hour.values()):>6.1%}  {bar}".rstrip()
