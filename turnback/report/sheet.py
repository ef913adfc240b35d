"""A short page in the report's style: a sentence, then parts with a text, a chart and a table each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from turnback.report.templates import render


class Part(NamedTuple):
    title: str
    text: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    chart: dict[str, Any] | None = None
    """A Plotly figure, as its data and its layout."""


def render_sheet(title: str, lead: str, parts: Sequence[Part]) -> str:
    return render("sheet.html", any(part.chart for part in parts), title=title, lead=lead, parts=parts)
