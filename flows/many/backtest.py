"""`turnback backtest`: forecasts and plans past days again, each from the days before it. It changes nothing."""

import json
from typing import Any

from turnback.demand.backtest import METHODS, backtest_forecast
from turnback.flows.many.members import Member, Workers, plan_members
from turnback.flows.many.results import planned, results_table
from turnback.flows.pages import show_parts, write_page
from turnback.flows.workspace import read_inputs
from turnback.formats import FORMAT
from turnback.report.sheet import Part
from turnback.stages.day import to_date
from turnback.stages.screen import shown_progress


def backtest_workspace(first: str | None, last: str | None, workers: Workers | None, as_json: bool) -> None:
    """Without workers, it scores the forecast alone."""
    span = [None if text is None else to_date(text, flag) for text, flag in ((first, "--from"), (last, "--to"))]
    with read_inputs(span[1]) as inputs, shown_progress(quiet=as_json) as progress:
        table = backtest_forecast(inputs.history, span[0], span[1], progress).set_index("date")
    days, table = list(table.index), table.rename(index=str)
    table.loc["all"] = table.sum()
    shares = table.drop(columns="entries").div(table["entries"].clip(lower=1), axis=0).round(4)
    text = (
        "The sum of the absolute errors in entries by station and hour, over all entries. "
        f"{shares['within range'].iloc[-1]:.0%} of the entries were in hours that fell within the forecast's range."
    )
    rows = [[str(day), *(f"{row[name]:.1%}" for name in METHODS)] for day, row in shares.iterrows()]
    parts, results = [Part("The forecast", text, ["", *METHODS], rows)], dict[str, Any]()
    lead = f"The forecast was off by {shares['forecast'].iloc[-1]:.1%}."
    if not as_json:
        show_parts(parts)
    if workers:
        results = plan_members([Member(str(day), day, inputs.settings, True) for day in days], workers, quiet=as_json)
        parts += results_table("Plans", "Each is simulated on its day's real counts.", results)
        better = sum(own["plan"]["mean_wait_min"] < own["feed"]["mean_wait_min"] for own in planned(results).values())
        lead += f" On {better} of {len(days)} days, passengers wait less on the plan than on the feed's timetable."
    page = write_page("backtest", f"A backtest from {days[0]} to {days[-1]}", lead, parts)
    if as_json:
        result = {"forecast": shares.to_dict("index"), "plans": results, "report": str(page)}
        print(json.dumps({"format": FORMAT} | result, indent=2))
    else:
        show_parts(parts[1:])
        print(f"{lead}\n{page}")
