"""Recognises what a table of counts holds, from its headings and its first rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import zip_longest

from turnback.counts.headings import ALTERNATIVES, HEADINGS, gate_of, gates_in, is_heading, period_of
from turnback.counts.stations import Stations
from turnback.errors import InputError, did_you_mean
from turnback.model.counts import DAY_TYPES, Gate, Shape
from turnback.settings import TableSettings
from turnback.support.files.dates import has_clock, looks_like_date
from turnback.support.files.quoting import is_card_heading, outline, quote
from turnback.support.files.table import Table
from turnback.support.files.text import fold

NO_COLUMN = "none"
MAX_COLUMNS_LISTED = 30


@dataclass
class Layout:
    shape: Shape
    header_row: int
    columns: dict[str, str]
    """The heading for each role that the table has."""
    others: list[str]
    labels: dict[str, str]
    periods: dict[str, tuple[int, int, Gate | None]] = field(default_factory=dict)
    """The columns of a table that is wide in time, with their start, length and gate."""
    stations: list[str] = field(default_factory=list)
    """The columns of a table that is wide in stations."""
    gate: Gate = "entry"
    """That of the time of a journey, or of counts that do not name theirs."""
    assumed: list[str] = field(default_factory=list)

    def describe(self) -> str:
        columns = ", ".join(
            f'{role} "{heading}"' if self.labels[heading] == heading else f"{role} in {self.labels[heading]}"
            for role, heading in self.columns.items()
        )
        has_gates = {"entries", "exits", "action"} & set(self.columns) or any(
            gate for *_, gate in self.periods.values()
        )
        what = {
            "taps": "single taps",
            "journeys": f"journeys, timed at {self.gate}",
            "gates": "counts by station" if has_gates else f"{self.gate} counts by station",
            "profile": "a time-of-day profile",
        }[self.shape]
        wide = f", {len(self.periods)} columns of periods" * bool(self.periods)
        return f"{what} ({columns}{wide}{f', {len(self.stations)} columns of stations' * bool(self.stations)})"


def find_layout(table: Table, settings: TableSettings, stations: Stations) -> Layout:
    chosen = {fold(name) for name in settings.columns.values()}
    row = table.header_row(lambda cell: is_heading(cell) or fold(cell) in chosen)
    cells = zip_longest(*table.top[row:], fillvalue="")
    samples = {heading: [value for value in below if value] for heading, *below in cells if heading}
    columns = _by_heading(list(samples), settings, table.name)
    others = {heading: values for heading, values in samples.items() if heading not in columns.values()}
    layout = Layout("gates", row, columns, list(others), table.column_labels(row))
    if not {"station", "origin"} & set(columns) and len(wide := list(filter(stations.knows, others))) > 1:
        layout.stations = wide
    _by_values(layout, {heading: others[heading] for heading in others if heading not in layout.stations}, stations)
    if not {"time", "hour"} & set(columns) and len(periods := _periods(layout.others)) > 1 and not layout.stations:
        layout.periods = periods
    for role, name in settings.columns.items():
        if name == NO_COLUMN:
            columns.pop(role, None)
    layout.others = [
        heading for heading in samples if heading not in (*columns.values(), *layout.periods, *layout.stations)
    ]
    layout.shape = settings.shape or _shape(layout)
    _require_columns(layout, samples, settings, table.name)
    layout.gate = _gate(layout, table, settings)
    return layout


def _by_heading(headings: list[str], settings: TableSettings, name: str) -> dict[str, str]:
    by_fold = {fold(heading): heading for heading in headings}
    found = {role: by_fold[fold(own)] for role, own in settings.columns.items() if fold(own) in by_fold}
    columns: dict[str, str] = dict(found.items())
    for role, spellings in HEADINGS.items():
        free = {key: heading for key, heading in by_fold.items() if heading not in columns.values()}
        matches = list(dict.fromkeys(free[fold(spelling)] for spelling in spellings if fold(spelling) in free))
        if role in columns or (role in ("time", "hour") and {"time", "hour"} & set(columns)):
            continue
        if len(matches) > 1 and role not in ALTERNATIVES:
            raise InputError(
                f"{name}: both {quote(matches[0])} and {quote(matches[1])} could be the {role}. "
                f"Name one in ingest.columns.{role}."
            )
        if matches:
            columns[role] = matches[0]
    if {"entries", "exits"} <= set(columns) and not {"station", "origin"} & set(columns) and "count" in columns:
        columns["origin"], columns["destination"] = columns.pop("entries"), columns.pop("exits")
    return columns


def _by_values(layout: Layout, samples: dict[str, list[str]], stations: Stations) -> None:
    """Roles that no heading shows, where the values of just one column do."""
    columns = layout.columns
    if "origin" in columns and "destination" not in columns and "station" not in columns:
        columns["station"] = columns.pop("origin")
    tests: dict[str, tuple[tuple[str, ...], Callable[[str], object]]] = {
        "time": (("time", "hour"), lambda value: has_clock(value) and not value.replace(".", "").isdigit()),
        "date": (("date",), looks_like_date),
        "action": (("action", "entries", "exits", "origin"), gate_of),
        "station": (("station", "origin"), lambda value: not value.isdigit() and stations.knows(value)),
    }
    for role, (unless, test) in tests.items():
        free = {heading: values for heading, values in samples.items() if heading not in columns.values()}
        matches = [
            heading for heading, values in free.items() if sum(bool(test(value)) for value in values) > len(values) / 2
        ]
        if len(matches) == 1 and not set(unless) & set(columns):
            columns[role] = matches[0]


def _periods(headings: list[str]) -> dict[str, tuple[int, int, Gate | None]]:
    periods = {}
    for heading in headings:
        gate = next(iter(gates_in(heading)), None)
        if period := period_of(re.sub(r"(?i)entr[a-z]+|exits?|in|out", "", heading).strip(" _:-") if gate else heading):
            periods[heading] = (*period, gate)
    return periods


def _shape(layout: Layout) -> Shape:
    roles = set(layout.columns)
    if {"origin", "destination"} & roles:
        return "journeys"
    if "station" not in roles and not layout.stations:
        return "profile"
    has_counts = {"count", "entries", "exits"} & roles or layout.periods or layout.stations
    return "taps" if "card" in roles or not has_counts else "gates"


def _require_columns(layout: Layout, samples: dict[str, list[str]], settings: TableSettings, name: str) -> None:
    roles = set(layout.columns)
    roles |= {"time", "count"} if layout.periods else {"station", "count"} if layout.stations else set()
    roles |= (
        {"time"} if "hour" in roles or any(map(has_clock, samples.get(layout.columns.get("date", ""), []))) else set()
    )
    roles |= {"count"} if {"entries", "exits"} & roles else set()
    if layout.shape == "profile" and "time" in roles and len(layout.others) == 1 and "count" not in roles:
        layout.columns["count"] = layout.others.pop()
        roles.add("count")
    needed = {
        "taps": ["station", "time"],
        "journeys": ["origin", "destination"],
        "gates": ["station", "count"],
        "profile": ["time", "count"],
    }.get(layout.shape, [])
    if layout.shape == "profile" and not settings.shape and (len(samples) > 3 or not set(needed) <= roles):
        needed = ["station"]
    if layout.stations and "date" not in roles and len(samples[layout.stations[0]]) > 1:
        needed = [*needed, "time"]
    # Without a count a row is one passenger, which only a card or the lack of any other number makes safe to assume.
    has_numbers = any(samples[heading] and all(map(_is_number, samples[heading])) for heading in layout.others)
    is_timed_to_seconds = any(
        re.search(r":\d\d:(?!00)\d\d", value) for value in samples.get(layout.columns.get("time", ""), [])
    )
    if has_numbers and "card" not in roles and not is_timed_to_seconds and settings.columns.get("count") != NO_COLUMN:
        needed = [*needed, "count"]
    for role in needed:
        if role not in roles:
            given = settings.columns.get(role)  # type: ignore[call-overload]
            if given and given != NO_COLUMN:
                hint = (
                    did_you_mean(given, [heading for heading in samples if layout.labels[heading] == heading])
                    or " Correct it."
                )
                raise InputError(f"{name}: no column {quote(given)}, which ingest.columns.{role} names.{hint}")
            hint = {
                "station": " For journeys, name ingest.columns.origin and destination.",
                "count": f" If a row is one passenger, set that to {NO_COLUMN}.",
            }.get(role, "")
            raise InputError(
                f"{name}: no column for the {role} among {_listed(layout.labels)}. "
                f"Name it in ingest.columns.{role}.{hint}"
            )
    for role in ("count", "entries", "exits"):
        heading = layout.columns.get(role, "")
        if is_card_heading(heading) and fold(heading) not in ("token", "card", "ticket"):
            raise InputError(f"{name}: {quote(heading)} holds card numbers, not counts. Correct ingest.columns.{role}.")


def _listed(labels: dict[str, str]) -> str:
    shown = [label if label == heading else f"{label} {outline(heading)}" for heading, label in labels.items()]
    more = f" and {len(shown) - MAX_COLUMNS_LISTED:,} more" if len(shown) > MAX_COLUMNS_LISTED else ""
    return ", ".join(shown[:MAX_COLUMNS_LISTED]) + more


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"-?[\d.,]+", text))


def _gate(layout: Layout, table: Table, settings: TableSettings) -> Gate:
    columns = layout.columns
    if layout.shape == "journeys":
        key, given, texts = "time_is", settings.time_is, [columns.get(role, "") for role in ("time", "hour", "date")]
        matters = bool({"time", "hour"} & set(columns) or layout.periods)
    else:
        key, given = "gate", settings.gate
        texts = [
            columns.get("count", ""),
            columns.get("station", ""),
            table.sheet,
            *table.titles(layout.header_row),
            table.name,
        ]
        named = {"entries", "exits", "action"} & set(columns) or any(gate for *_, gate in layout.periods.values())
        matters = layout.shape != "profile" and not named
    for gates in ([given] if given else [], *map(gates_in, texts)):
        if len(gates) == 1:
            return next(iter(gates))
    if matters:
        what = "time is taken to be that of entry" if key == "time_is" else "counts are taken to be entries"
        layout.assumed.append(f"Its {what}. If not, set ingest.{key} to exit.")
    return "entry"


def day_of(table: Table, header_row: int, settings: TableSettings) -> str:
    """The day of a table that has no dates: a type of day or a date from its titles or its name, or else any day."""
    if settings.day:
        return str(settings.day)
    titles = [title for title in table.titles(header_row) if not _OF_THE_EXPORT.search(title)]
    texts = [table.sheet, *titles, table.name.rpartition(", ")[2]]
    for text in texts:
        if len(types := [own for own in DAY_TYPES[:-1] if own in text.lower()]) == 1 and not _DATE.search(text):
            return types[0]
    return next((match[0] for text in texts if (match := _DATE.search(text))), DAY_TYPES[-1])


_OF_THE_EXPORT = re.compile(r"(?i)\b(exported|generated|printed|created|downloaded|updated)\b")
_DATE = re.compile(
    r"(?<!\d)(20\d\d-\d\d-\d\d|20\d\d[01]\d[0-3]\d|\d\d?[./]\d\d?[./]20\d\d|\d\d?[ -][A-Za-z]{3,9}[ -]20\d\d)(?!\d)"
)
