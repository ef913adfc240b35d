"""The pages that commands other than `run` leave in reports/."""

from collections.abc import Sequence
from pathlib import Path

from turnback.flows.table import show_table
from turnback.report.sheet import Part, render_sheet
from turnback.stages import layout


def write_page(name: str, title: str, lead: str, parts: Sequence[Part]) -> Path:
    layout.REPORTS.mkdir(exist_ok=True)
    (layout.REPORTS / ".gitignore").write_text("*\n")
    (page := layout.REPORTS / f"{name}.html").write_bytes(render_sheet(title, lead, parts).encode())
    return page.absolute()


def show_parts(parts: Sequence[Part]) -> None:
    for part in parts:
        print(f"{part.title}. {part.text}".rstrip())
        show_table(part.header, part.rows) if part.rows else print()
