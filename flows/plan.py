"""The flow that plans a day. Prefect owns when things run, and DVC what is stale."""

from collections.abc import Callable, Mapping

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE

from turnback.errors import HeldBackError, NoPlanError
from turnback.flows import in_force, pipeline
from turnback.flows.history.actual import score_past_plans
from turnback.flows.history.record import record_run
from turnback.flows.history.runs import Run
from turnback.model.storage import read_json
from turnback.report.figures import headline_figures
from turnback.stages import layout

step = task(cache_policy=NO_CACHE, persist_result=False)
"""DVC keeps the results, so Prefect keeps none."""


@flow(name="turnback-plan", persist_result=False)
def plan_day(planner: str) -> Run:
    return plan_and_record(before={"instance": lambda: in_force.for_a_run(planner)})


def plan_and_record(before: Mapping[str, Callable[[], None]]) -> Run:
    """A task for each stage. Some have work to be done before them, such as a gate."""
    finished: list[str] = []
    try:
        for stage in pipeline.stage_names():
            before.get(stage, lambda: None)()
            title = stage.rpartition(":")[2]
            bring_up_to_date.with_options(name=title)(stage, title)
            finished.append(stage)
    except NoPlanError as error:
        if "network" in finished:
            record_run("held back" if isinstance(error, HeldBackError) else "failed", str(error), finished)
        raise
    return record()


@step
def bring_up_to_date(stage: str, title: str) -> None:
    was_stale = pipeline.reproduce(stage)
    get_run_logger().info("%s %s", title, "was brought up to date" if was_stale else "was up to date")


@step
def record() -> Run:
    run, metrics = record_run(), read_json(layout.METRICS)
    columns = ("Figure", "The plan", "The feed's timetable", "Change")
    table = [dict(zip(columns, row, strict=True)) for row in headline_figures(metrics["plan"], metrics["feed"])]
    create_table_artifact(table, key="turnback-figures", description=f"The plan for {run.date}: run {run.id}")
    score_past_plans(layout.COUNTS)
    return run
