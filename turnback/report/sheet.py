"""A short page in the report's style: a sentence, then parts with a text, a chart, a table and links."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from turnback.report.templates import render


class PageSection(NamedTuple):
    title: str
    text: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    chart: dict[str, Any] | None = None
    links: Sequence[tuple[str, str]] = ()
    """Each as its words and a relative path."""


def render_sheet(title: str, lead: str, parts: Sequence[PageSection]) -> str:
    charts = {f"chart-{number}": part.chart for number, part in enumerate(parts) if part.chart}
    return render("sheet.html", charts, title=title, lead=lead, parts=parts)
