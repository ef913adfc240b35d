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

    def __str__(self) -> str:
        return f"{self.rule}: {self.what}"


def faults(rule: str, rows: pd.DataFrame, template: str) -> Iterator[Fault]:
    """Yields a fault against `rule` for each row.

    The template is filled in from the row's columns. It may also name `clock`, which is `leave_s` as a time of day.
    """
    for row in rows.to_dict("records"):
        clock = format_clock(row["leave_s"]) if "leave_s" in row else ""
        yield Fault(rule, template.format_map({**row, "clock": clock}))
