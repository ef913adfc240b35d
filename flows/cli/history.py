"""`turnback history`: lists the runs, and writes the page that links all other pages."""

import json
from contextlib import suppress
from pathlib import Path

from turnback.flows.cli.output import show_table, write_page
from turnback.flows.history.runs import Run, list_runs
from turnback.report.figures import Figures, leading, shown
from turnback.report.sheet import PageSection
from turnback.stages import layout
from turnback.support.formats import FORMAT

COMPARED = ("Rough-day wait, min", "Punctual wait, min", "Left behind", "Journeys")
HEADER = (
    *("Run", "Made (UTC)", "Outcome", "Train-km"),
    *(heading for name in COMPARED for heading in (name, "actual")),
    "Forecast error",
)
AS_RUN_COLUMNS = {
    "Promised wait": ("promised_min", ".2f"),
    "Forecast missed": ("forecast_missed_min", "+.2f"),
    "Running lost": ("running_lost_min", "+.2f"),
    "Wait as it ran": ("mean_wait_min", ".2f"),
    "Punctuality": ("punctuality", ".1%"),
    "Regularity": ("regularity", ".1%"),
    "Excess wait": ("excess_wait_min", ".2f"),
}
"""For each heading: the figure's key under `actual.as_run`, and its format."""
AS_RUN_HEADER = ("Run", *AS_RUN_COLUMNS)


def show_history(as_json: bool) -> None:
    runs = list_runs()
    if as_json:
        print(json.dumps({"format": FORMAT, "runs": list(map(vars, runs))}))
    elif runs:
        rows = list(map(row_of, runs))
        show_table(HEADER, rows)
        if as_run := _rows_as_run(runs):
            show_table(AS_RUN_HEADER, as_run)
        # A workspace may be one that the user can only read.
        with suppress(OSError):
            print(_write_index(rows, as_run))
    else:
        print("No run is recorded yet. `turnback run` makes the first.")


def _write_index(rows: list[list[str]], as_run: list[list[str]]) -> Path:
    pages = [(page.stem.replace("-", " ", 1), page.name) for page in sorted(layout.REPORTS.glob("*.html"))]
    links = [("The latest plan's report", "../results/report.html")] * (layout.RESULTS / "report.html").exists()
    sections = [
        PageSection("Pages", links=links + [page for page in pages if page[0] != "index"]),
        PageSection("Runs", "Each figure as it was expected, and on the day's real counts.", HEADER, rows[::-1]),
    ]
    if as_run:
        text = "The mean wait of the counted passengers on the recorded trains, in minutes."
        sections.append(PageSection("Days as they ran", text, AS_RUN_HEADER, as_run[::-1]))
    return write_page("index", "History", f"Runs recorded: {len(rows):,}. The latest is {rows[-1][0]}.", sections)


def row_of(run: Run) -> list[str]:
    """Returns the run's row of the table: each figure as it was expected, and on the day's real counts."""
    pairs = [cell for pair in zip(_compared(run.expected), _compared(run.actual), strict=True) for cell in pair]
    made, error = run.made[:16].replace("T", " "), _number(run.actual, "forecast_error", ".1%")
    return [run.id, made, run.outcome, _number(run.expected, "train_km", ",.0f"), *pairs, error]


def _rows_as_run(runs: list[Run]) -> list[list[str]]:
    scored = [run for run in runs if "as_run" in run.actual]
    return [[run.id, *(_number(run.actual["as_run"], *column) for column in AS_RUN_COLUMNS.values())] for run in scored]


def _compared(figures: Figures) -> list[str]:
    """Returns the cells under COMPARED. Those left behind are counted on rough days, if the run has such figures."""
    waits = [shown(day, "mean_wait_min") if day else "-" for day in (figures.get("rough_day"), figures)]
    return [*waits, *(_number(leading(figures), key, ",.0f") for key in ("left_behind", "journeys"))]


def _number(figures: Figures, key: str, form: str) -> str:
    return format(figures[key], form) if figures.get(key) is not None else "-"
