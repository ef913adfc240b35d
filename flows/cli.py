"""The command line. Each command imports what it needs, so that --help is quick."""

import os
import signal
from pathlib import Path
from typing import Annotated

import typer

from turnback import __version__
from turnback.errors import InputError, exit_code_of

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

EXAMPLES = "city (the default), bengaluru, or a paper's case: blanco, cadarso, canca, wang and their variants."
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting in params.yaml. Repeatable.")
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"turnback {__version__}")
        raise typer.Exit


@app.callback()
def choose_workspace(
    directory: Annotated[
        Path | None, typer.Option("-C", metavar="DIR", help="Work in this folder, as git does.")
    ] = None,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the release.")] = False,
) -> None:
    """Plan a metro's day from its fare-gate counts and its GTFS feed.

    Exit codes: 0 done; 1 no feasible plan, or a failed check; 2 bad input.
    """
    if directory:
        if not directory.is_dir():
            raise InputError(f"-C {directory}: no such folder. Make a workspace with `turnback init {directory}`.")
        os.chdir(directory)


@app.command()
def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The workspace to make.")],
    more_counts: Annotated[list[Path] | None, typer.Argument(metavar="", hidden=True)] = None,
    gtfs: Annotated[Path | None, typer.Option(metavar="FEED", help="The operator's feed: a zip or a folder.")] = None,
    counts: Annotated[list[Path] | None, typer.Option(metavar="FILE...", help="Files, folders or globs.")] = None,
    example: Annotated[str | None, typer.Option(metavar="NAME", help=EXAMPLES)] = None,
    data: Annotated[Path | None, typer.Option(metavar="PATH", help="The folder with the example's files.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds a generated example.")] = 0,
    assignments: Assignments = None,
) -> None:
    """Make a workspace from your feed and counts, or from an example."""
    from turnback.flows.create import create_workspace, example_inputs, own_inputs

    if more_counts and not counts:
        raise InputError(f"{more_counts[0]}: init makes one folder. Give files with --gtfs and --counts.")
    if (gtfs or counts) and (example or data):
        raise InputError("Give either --gtfs and --counts, or --example and --data.")
    files = [*(counts or []), *(more_counts or [])]
    inputs = own_inputs(gtfs, files) if gtfs or counts else example_inputs(example or "city", data, seed)
    create_workspace(directory, inputs, assignments or [])
    print(f"Made the workspace {directory}. Its settings are in params.yaml. Next: turnback -C {directory} run")


@app.command()
def run(
    date: Annotated[str | None, typer.Option(metavar="D", help="By default, the day after the last count.")] = None,
    assignments: Assignments = None,
) -> None:
    """Plan a day from the counts before it, and leave the plan and its report in results/."""
    from turnback.flows.run import run_workspace

    run_workspace(date, assignments or [])


@app.command()
def evaluate(
    feed: Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS zip or folder with the workspace's ids.")],
    date: Annotated[str | None, typer.Option(metavar="D", help="By default, the day that was planned last.")] = None,
    forecast: Annotated[bool, typer.Option("--forecast", help="Use the forecast, even for a counted day.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Check anyone's timetable against the workspace's rules, and simulate the day's passengers on it."""
    from turnback.flows.evaluate import evaluate_feed

    if not evaluate_feed(feed, date, forecast, as_json):
        raise typer.Exit(1)


@app.command()
def backtest(
    first: Annotated[str | None, typer.Option("--from", metavar="D", help="The first day to score.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="D", help="The last.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Score the forecast on past days, each from the days before it, beside the simple ways to forecast."""
    from turnback.flows.backtest import backtest_workspace

    backtest_workspace(first, last, as_json)


def main() -> int:
    # As an exception, the signal lets a run stop its server and put its settings back.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return exit_code_of(app)
