"""A fault, which is one breach of one rule."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from turnback.support.files.values import format_clock


@dataclass(frozen=True)
class Fault:
    """One breach of a rule."""

    rule: str
    """The rule's name, as docs/scoring.md lists it."""
    what: str
    """Where and how the plan breaks the rule, in words for the user."""
    trips: tuple[str, ...] = ()
    """The trip that breaks the rule, and then the one before it, if the rule is between two. Some rules have none."""
    station: str | None = None
    """The station whose departure is at fault, or at which trains lack room, if the fault has one."""

    def __str__(self) -> str:
        return f"{self.rule}: {self.what}"


def faults(rule: str, rows: pd.DataFrame, template: str) -> Iterator[Fault]:
    """Yields a fault against `rule` for each row.

    The template is filled in from the row's columns. It may also name `clock`, which is `leave_s` as a time of day.
    The columns `trip_id`, `trip_before` and `from_station` say where the fault lies, as far as the rows have them.
    """
    for row in rows.to_dict("records"):
        clock = format_clock(row["leave_s"]) if "leave_s" in row else ""
        trips = tuple(trip for column in ("trip_id", "trip_before") if isinstance(trip := row.get(column), str))
        yield Fault(rule, template.format_map({**row, "clock": clock}), trips, row.get("from_station"))
