"""Charts of a search's progress, from the planner's log."""

from turnback.model import SolveRecord
from turnback.report.charts import SERIES_COLOURS, Chart, axis, chart, json_numbers

TITLES = {
    "passenger_hours": "Passenger-hours",
    "train_km": "Train-km",
    "broken_s": "Seconds by which rules are broken",
}


def progress_charts(record: SolveRecord) -> dict[str, Chart]:
    """Returns a chart for each figure in the log, by title."""
    charts = {}
    for key in dict.fromkeys(key for entry in record.log for key in entry):
        title = TITLES.get(key, key.replace("_", " ").capitalize())
        values = json_numbers([entry.get(key, float("nan")) for entry in record.log], 2)
        line = {
            "x": list(range(1, len(values) + 1)),
            "y": values,
            "line": {"color": SERIES_COLOURS[0]},
            "connectgaps": True,
        }
        charts[title] = chart([line], 280, xaxis=axis("Step of the log"), yaxis=axis(title))
    return charts
