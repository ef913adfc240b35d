"""One way in which a plan breaks a rule."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from turnback.support.files.values import format_clock


@dataclass(frozen=True)
class Fault:
    rule: str
    what: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.what}"


def faults(rule: str, rows: pd.DataFrame, template: str) -> Iterator[Fault]:
    """A fault for each row. The template may name its columns, and `clock` for its `leave_s`."""
    for row in rows.to_dict("records"):
        clock = format_clock(row["leave_s"]) if "leave_s" in row else ""
        yield Fault(rule, template.format_map({**row, "clock": clock}))
