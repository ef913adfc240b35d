"""`turnback backtest`: forecasts and plans past days again, each from the days before it. It changes nothing."""

from typing import Any

import pandas as pd

from turnback.demand.backtest import METHODS, backtest_forecast
from turnback.flows.cli.output import print_json, show_sections, write_page
from turnback.flows.cli.results import results_sections, with_a_plan
from turnback.flows.cli.variants import Variant, Workers, plan_variants
from turnback.flows.workspace.state import workspace_chain
from turnback.report.figures import leading
from turnback.report.sheet import PageSection
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import to_date
from turnback.stages.screen import shown_progress


def backtest_workspace(first: str | None, last: str | None, workers: Workers | None, as_json: bool) -> None:
    """Scores the forecast on the days from `first` to `last`. Given workers, it also plans and scores those days."""
    span = [None if text is None else to_date(text, flag) for text, flag in ((first, "--from"), (last, "--to"))]
    results: dict[str, Any] = {}
    with workspace_chain() as chain:
        settings = read_settings(layout.PARAMS)
        with shown_progress(quiet=as_json) as progress:
            errors = backtest_forecast(chain.counted_days(settings, span[1]), span[0], span[1], progress).set_index(
                "date"
            )
        days, shares = list(errors.index), _as_shares(errors)
        sections, lead = [_forecast_section(shares)], f"The forecast was off by {shares['forecast'].iloc[-1]:.1%}."
        if not as_json:
            show_sections(sections)
        if workers:
            variants = [Variant(str(day), day, settings, is_replay=True) for day in days]
            results = plan_variants(variants, chain, workers, quiet=as_json)
            sections += results_sections("Each plan is simulated on its day's real counts.", results)
            ratios = [leading(metrics["plan_over_feed"])["mean_wait_min"] for metrics in with_a_plan(results).values()]
            better = sum(ratio is not None and ratio < 1 for ratio in ratios)
            lead += (
                f" On {better} of {len(days)} days, each simulated as rough, passengers wait less on the plan than on "
                "the feed's timetable."
            )
    page = write_page("backtest", f"A backtest from {days[0]} to {days[-1]}", lead, sections)
    if as_json:
        print_json(forecast=shares.to_dict("index"), plans=results, report=str(page))
    else:
        show_sections(sections[1:])
        print(f"{lead}\n{page}")


def _as_shares(errors: pd.DataFrame) -> pd.DataFrame:
    """Returns each day's errors as shares of the day's entries, and a last row for all days together."""
    table = errors.rename(index=str)
    table.loc["all"] = table.sum()
    return table.drop(columns="entries").div(table["entries"].clip(lower=1), axis=0).round(4)


def _forecast_section(shares: pd.DataFrame) -> PageSection:
    text = (
        "Each error is the sum of the absolute errors in entries by station and hour, over all entries. "
        f"{shares['within range'].iloc[-1]:.0%} of the entries were in hours that fell within the forecast's range."
    )
    rows = [[str(day), *(f"{row[name]:.1%}" for name in METHODS)] for day, row in shares.iterrows()]
    return PageSection("The forecast", text, ["", *METHODS], rows)
