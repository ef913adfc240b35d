"""A solver's log, as a chart."""

from turnback.model import SolveRecord
from turnback.report.charts import SERIES, Chart, axis, chart, listed

TITLES = {
    "passenger_hours": "Passenger-hours",
    "train_km": "Train-km",
    "broken_s": "Broken rules, s",
}


def progress_charts(record: SolveRecord) -> dict[str, Chart]:
    """One for each figure that was logged, by its title."""
    charts = {}
    for key in dict.fromkeys(key for entry in record.log for key in entry):
        title = TITLES.get(key, key.replace("_", " ").capitalize())
        values = listed([entry.get(key, float("nan")) for entry in record.log], 2)
        line = {"x": list(range(1, len(values) + 1)), "y": values, "line": {"color": SERIES[0]}, "connectgaps": True}
        charts[title] = chart([line], 280, xaxis=axis("Step of the log"), yaxis=axis(title))
    return charts
