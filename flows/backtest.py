"""`turnback backtest`. It reads the workspace's inputs afresh, and changes nothing."""

import json

from turnback.demand.backtest import METHODS, backtest_forecast
from turnback.flows.summary import show_table
from turnback.flows.workspace import read_inputs
from turnback.model.storage import FORMAT
from turnback.stages.day import to_date
from turnback.stages.screen import shown_progress


def backtest_workspace(first: str | None, last: str | None, as_json: bool) -> None:
    span = [None if text is None else to_date(text, flag) for text, flag in ((first, "--from"), (last, "--to"))]
    with read_inputs(span[1]) as inputs, shown_progress(quiet=as_json) as progress:
        table = backtest_forecast(inputs.history, span[0], span[1], progress).set_index("date").rename(index=str)
    table.loc["all"] = table.sum()
    shares = table.drop(columns="entries").div(table["entries"].clip(lower=1), axis=0).round(4)
    if as_json:
        print(json.dumps({"format": FORMAT, "forecast": shares.to_dict("index")}, indent=2))
        return
    print("The error in entries by station and hour: the sum of the absolute errors, over all entries.")
    show_table(
        ["", *METHODS], [[str(day), *(f"{row[name]:.1%}" for name in METHODS)] for day, row in shares.iterrows()]
    )
    print(f"{shares['within range'].iloc[-1]:.0%} of the entries were in hours that fell within the forecast's range.")
