"""Makes short pages in the report's style, such as those of sweeps, backtests and audits."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from turnback.report.templates import render


class PageSection(NamedTuple):
    """One part of a short page, under its title. It may have a text, a table, a chart and links."""

    title: str
    text: str = ""
    header: Sequence[str] = ()
    """The column headings of the table."""
    rows: Sequence[Sequence[str]] = ()
    chart: dict[str, Any] | None = None
    links: Sequence[tuple[str, str]] = ()
    """Each link as its words and a relative path."""
    has_long_cells: bool = False
    """Whether the table holds words, which are aligned left and wrapped, and not figures."""


def render_sheet(title: str, lead: str, parts: Sequence[PageSection]) -> str:
    """Returns the HTML of a page with a title, a leading sentence, and the parts in order."""
    charts = {f"chart-{number}": part.chart for number, part in enumerate(parts) if part.chart}
    return render("sheet.html", charts, title=title, lead=lead, parts=parts)
