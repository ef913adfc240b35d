"""`turnback history`."""

import json

from turnback.flows.history.runs import Run, list_runs
from turnback.flows.table import show_table
from turnback.formats import FORMAT

COLUMNS = {
    "mean_wait_min": ("Wait, min", ".2f"),
    "left_behind": ("Left behind", ",.0f"),
    "journeys": ("Journeys", ",.0f"),
}
HEADER = (
    *("Run", "Made (UTC)", "Outcome", "Train-km"),
    *(heading for name, _ in COLUMNS.values() for heading in (name, "actual")),
    "Forecast error",
)


def show_history(as_json: bool) -> None:
    runs = list_runs()
    if as_json:
        print(json.dumps({"format": FORMAT, "runs": list(map(vars, runs))}))
    elif runs:
        show_table(HEADER, map(row_of, runs))
    else:
        print("No run is recorded yet. `turnback run` makes the first.")


def row_of(run: Run) -> list[str]:
    """Each figure as it was expected, and on the day's real counts."""

    def shown(figures: dict[str, float], key: str, form: str) -> str:
        return format(figures[key], form) if key in figures else "-"

    pairs = [shown(figures, key, form) for key, (_, form) in COLUMNS.items() for figures in (run.expected, run.actual)]
    made, error = run.made[:16].replace("T", " "), shown(run.actual, "forecast_error", ".1%")
    return [run.id, made, run.outcome, shown(run.expected, "train_km", ",.0f"), *pairs, error]
