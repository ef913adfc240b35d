"""Declares the commands and their options. Each command imports what it needs, so that --help is quick."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from turnback import __version__
from turnback.errors import InputError

if TYPE_CHECKING:
    from turnback.model.edits import Treatment

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

EXAMPLES = (
    "city (the default), city-movements, bengaluru, bart, boston, or a paper's case: blanco, cadarso, canca, wang and "
    "their variants."
)
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting in params.yaml. Repeatable.")
]
MovementFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--movements", metavar="FILE", help="Records of the trains as they ran: a file, folder or glob. Repeatable."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Processes = Annotated[int | None, typer.Option("--workers", min=1, help="Local processes. By default, one a core.")]
Dask = Annotated[str | None, typer.Option("--dask", metavar="ADDRESS", help="Use this Dask scheduler's workers.")]
RUN = "An id from `turnback history`, or a date for that day's latest plan."


def examples(*commands: str) -> str:
    return "\n\n".join(["For example:", *(f"turnback {command}" for command in commands)])


def _show_version(asked: bool) -> None:
    if asked:
        print(f"turnback {__version__}")
        raise typer.Exit


@app.callback(epilog=examples("init W --gtfs feed.zip --counts counts.csv", "-C W run"))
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


@app.command(epilog=examples("init W --gtfs feed.zip --counts counts/", "init W --example bengaluru --data bengaluru/"))
def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The workspace to make.")],
    more_counts: Annotated[list[Path] | None, typer.Argument(metavar="", hidden=True)] = None,
    gtfs: Annotated[Path | None, typer.Option(metavar="FEED", help="The operator's feed: a zip or a folder.")] = None,
    counts: Annotated[list[Path] | None, typer.Option(metavar="FILE...", help="Files, folders or globs.")] = None,
    movements: MovementFiles = None,
    example: Annotated[str | None, typer.Option(metavar="NAME", help=EXAMPLES)] = None,
    data: Annotated[Path | None, typer.Option(metavar="PATH", help="The folder with the example's files.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds a generated example.")] = 0,
    assignments: Assignments = None,
) -> None:
    """Make a workspace from your feed and counts, or from an example."""
    from turnback.flows.cli.inspect import show_new_workspace
    from turnback.flows.workspace.create import create_workspace, example_inputs, own_inputs

    if more_counts and not counts:
        raise InputError(f"{more_counts[0]}: init makes one folder. Give files with --gtfs and --counts.")
    if (gtfs or counts or movements) and (example or data):
        raise InputError("Give either --gtfs and --counts, or --example and --data.")
    files = [*(counts or []), *(more_counts or [])]
    if gtfs or counts or movements:
        inputs = own_inputs(gtfs, files, movements or [], assignments or [])
    else:
        inputs = example_inputs(example or "city", data, seed)
    create_workspace(directory, inputs, assignments or [])
    if gtfs:
        show_new_workspace(directory)
    print(f"Made the workspace {directory}. Its settings are in params.yaml. Next: turnback -C {directory} run")


@app.command(epilog=examples("inspect counts.csv --gtfs feed.zip", "-C W inspect monday.csv --json"))
def inspect(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Files, folders or globs. By default, the workspace's."),
    ] = None,
    gtfs: Annotated[Path | None, typer.Option(metavar="FEED", help="By default, the workspace's feed.")] = None,
    movements: MovementFiles = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Try a setting, for now only. Repeatable.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show how files of counts or of movements would be read. This changes nothing."""
    from turnback.flows.cli.inspect import inspect_files

    if not inspect_files(files or [], gtfs, assignments or [], as_json, movements or []):
        raise typer.Exit(InputError.exit_code)


@app.command(epilog=examples("-C W run", "-C W run --date 2030-03-19 --set solve.effort=quick"))
def run(
    date: Annotated[str | None, typer.Option(metavar="D", help="By default, the day after the last count.")] = None,
    assignments: Assignments = None,
    as_json: Json = False,
) -> None:
    """Plan a day from the counts before it, and leave the plan and its report in results/."""
    from turnback.flows.server import starting_server
    from turnback.support.memory import use_one_heap

    use_one_heap()
    # The server takes as long to start as the libraries take to import, so the two happen side by side.
    with starting_server() as server:
        from turnback.flows.cli.run import run_workspace

        run_workspace(date, assignments or [], as_json, server)


@app.command(epilog=examples("-C W evaluate results/gtfs.zip", "-C W evaluate edited.xlsx"))
def evaluate(
    feed: Annotated[
        Path,
        typer.Argument(
            metavar="FEED", help="A GTFS zip or folder with the workspace's ids, or an edited working timetable."
        ),
    ],
    date: Annotated[str | None, typer.Option(metavar="D", help="By default, the day that was planned last.")] = None,
    forecast: Annotated[bool, typer.Option("--forecast", help="Use the forecast, even for a counted day.")] = False,
    as_json: Json = False,
) -> None:
    """Check anyone's timetable against the workspace's rules, and simulate the day's passengers on it."""
    from turnback.flows.cli.evaluate import evaluate_feed

    if not evaluate_feed(feed, date, forecast, as_json):
        raise typer.Exit(1)


@app.command(epilog=examples("-C W publish ../edited.xlsx", "-C W publish ../edited.xlsx --replan"))
def publish(
    timetable: Annotated[Path, typer.Argument(metavar="FILE", help="An edited copy of results/timetable.xlsx.")],
    replan: Annotated[bool, typer.Option("--replan", help="Keep the edits, and plan the rest around them.")] = False,
    despite_faults: Annotated[
        bool, typer.Option("--despite-faults", help="Publish it as it is, even if it breaks rules.")
    ] = False,
    date: Annotated[str | None, typer.Option(metavar="D", help="Only if the file no longer names its day.")] = None,
    as_json: Json = False,
) -> None:
    """Publish a working timetable that you have edited in a spreadsheet, as a run like any other."""
    from turnback.flows.server import starting_server
    from turnback.support.memory import use_one_heap

    if replan and despite_faults:
        raise InputError("Give either --replan, which keeps every rule, or --despite-faults.")
    treatment: Treatment = "replan" if replan else "despite-faults" if despite_faults else "as-is"
    use_one_heap()
    with starting_server() as server:
        from turnback.flows.cli.publish import publish_edits

        publish_edits(timetable, date, treatment, as_json, server)


@app.command(epilog=examples("-C W refresh monday.csv", "-C W refresh stop_visits.csv trips_performed.csv"))
def refresh(
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE...", help="Files, folders or globs.")] = None,
    movements: MovementFiles = None,
) -> None:
    """Take in new or corrected counts or movements, and say what has changed."""
    from turnback.flows.cli.refresh import refresh_workspace

    if not files and not movements:
        raise InputError("Name the files to take in, as in `turnback refresh monday.csv`.")
    refresh_workspace(files or [], movements or [])


@app.command(epilog=examples("-C W as-run", "-C W as-run 2030-03-15 --json"))
def as_run(
    date: Annotated[
        str | None, typer.Argument(metavar="DATE", help="By default, the last day with counts and movements.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Score a day on its counted passengers and its recorded trains, and draw those over the planned ones."""
    from turnback.flows.cli.as_run import show_day_as_run

    show_day_as_run(date, as_json)


@app.command(epilog=examples("-C W nightly --cron '30 2 * * *'", "-C W nightly --once"))
def nightly(
    once: Annotated[bool, typer.Option("--once", help="Run one night now, and end.")] = False,
    cron: Annotated[str | None, typer.Option(help="The schedule. By default, nightly.cron.")] = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="Of the local Prefect server.")] = 4200,
    as_of: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="With --once: when the night was due, as 2030-03-19T01:30. By default, now."),
    ] = None,
) -> None:
    """On a schedule: take in the inbox, plan the next service day, and publish it if it is fit."""
    from turnback.flows.cli.nightly import run_once, serve

    if as_of and not once:
        raise InputError("--as-of names the time of one night. Give it with --once.")
    run_once(as_of) if once else serve(cron, port)


@app.command(epilog=examples("-C W history --json"))
def history(as_json: Json = False) -> None:
    """List the runs, with what was expected beside what happened."""
    from turnback.flows.cli.history import show_history

    show_history(as_json)


@app.command(epilog=examples("-C W diff 2030-03-18 2030-03-19"))
def diff(
    first: Annotated[str, typer.Argument(metavar="A", help=RUN)],
    second: Annotated[str, typer.Argument(metavar="B", help="Another.")],
    as_json: Json = False,
) -> None:
    """Say what differed between two runs, and what that did to trips, trains and waits."""
    from turnback.flows.cli.diff import diff_runs

    diff_runs(first, second, as_json)


@app.command(epilog=examples("-C W audit 2030-03-19 --quick", "-C W audit 2030-03-19 --rebuild"))
def audit(
    run: Annotated[str, typer.Argument(metavar="RUN", help=RUN)],
    quick: Annotated[bool, typer.Option("--quick", help="Check and simulate again, without solving.")] = False,
    remote: Annotated[str | None, typer.Option(metavar="URL", help="The DVC remote, if not the workspace's.")] = None,
    rebuild: Annotated[
        bool, typer.Option("--rebuild", help="Install the run's own environment with uv, and run its code.")
    ] = False,
    source: Annotated[
        str | None,
        typer.Option(metavar="SRC", help="Rebuild with Turnback from this folder, wheel or GIT_URL@COMMIT."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Make a past run again from its stored inputs, and compare every file byte for byte."""
    from turnback.flows.cli.audit import audit_run

    if not audit_run(run, quick, remote, rebuild or bool(source), source, as_json):
        raise typer.Exit(1)


@app.command(epilog=examples("-C W sweep rules.train_km=9000,10000,11000"))
def sweep(
    varied: Annotated[list[str], typer.Argument(metavar="KEY=VALUE,VALUE...", help="A setting with its values.")],
    date: Annotated[str | None, typer.Option(metavar="D", help="By default, the day that was planned last.")] = None,
    processes: Processes = None,
    dask: Dask = None,
    as_json: Json = False,
) -> None:
    """Make a plan for each combination of some settings' values, and plot the trade-off."""
    from turnback.flows.cli.sweep import sweep_workspace
    from turnback.flows.cli.variants import Workers

    sweep_workspace(varied, date, Workers(processes, dask), as_json)


@app.command(epilog=examples("-C W backtest --from 2030-03-11 --to 2030-03-15"))
def backtest(
    first: Annotated[
        str | None, typer.Option("--from", metavar="D", help="By default, a week before the last.")
    ] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="D", help="By default, the last counted day.")] = None,
    forecast_only: Annotated[bool, typer.Option("--forecast-only", help="Make no plans.")] = False,
    processes: Processes = None,
    dask: Dask = None,
    as_json: Json = False,
) -> None:
    """Forecast and plan past days again, each from the days before it, and score them on their real counts."""
    from turnback.flows.cli.backtest import backtest_workspace
    from turnback.flows.cli.variants import Workers

    backtest_workspace(first, last, None if forecast_only else Workers(processes, dask), as_json)
