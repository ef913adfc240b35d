"""`turnback run`."""

from collections.abc import Sequence

from turnback.flows import pipeline
from turnback.flows.server import prefect_server
from turnback.flows.summary import show_scores
from turnback.flows.workspace import exclusive_use, kept_if_successful, require_workspace
from turnback.model.storage import read_json
from turnback.settings.file import change_settings, parse_settings, read_text
from turnback.stages import layout
from turnback.stages.day import run_file, to_date


def run_workspace(date: str | None, assignments: Sequence[str]) -> None:
    require_workspace()
    day = None if date is None else to_date(date, "--date")
    with exclusive_use():
        params = change_settings(read_text(layout.PARAMS), assignments, layout.PARAMS.name)
        settings = parse_settings(params, layout.PARAMS)
        files = {layout.PARAMS: params.encode(), layout.RUN: run_file(day).encode()}
        if settings.solve.planner == "surge" and (running := _running_plan()):
            files[layout.IN_FORCE] = running
        with kept_if_successful(files):
            if pipeline.is_stale():
                _run_flow(settings.solve.planner)
            else:
                print("Everything is up to date.")
    if assignments:
        print(f"{layout.PARAMS} now has {', '.join(assignments)}.")
    show_scores(read_json(layout.METRICS), "plan")
    for name in ("gtfs.zip", "report.html"):
        print((layout.RESULTS / name).absolute())


def _running_plan() -> bytes | None:
    """The latest plan, unless that is itself the answer to a surge: a changed surge starts from the same plan again."""
    record = layout.RESULTS / "solve.json"
    if record.exists() and read_json(record)["record"]["planner"] != "surge":
        return (layout.RESULTS / "gtfs.zip").read_bytes()
    return None


def _run_flow(planner: str) -> None:
    print("Starting the flow.", flush=True)
    with prefect_server(meanwhile=lambda: _compile_kernels(planner)):
        from turnback.flows.plan import plan_day

        plan_day()


def _compile_kernels(planner: str) -> None:
    from turnback.compiled import compile_now
    from turnback.planners import KERNELS
    from turnback.simulate.kernel import run_day

    for kernel in (run_day, *KERNELS.get(planner, [])):
        compile_now(kernel)
