"""The flow that plans a day. Prefect decides when things run, and DVC decides which stages are stale."""

from collections.abc import Callable
from functools import partial

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE

from turnback.errors import HeldBackError, NoPlanError
from turnback.flows.history.actual import score_past_plans
from turnback.flows.history.record import record_run
from turnback.flows.history.runs import Run
from turnback.flows.stage_command import run_stage
from turnback.flows.workspace import dvc
from turnback.model.storage import read_json
from turnback.report.figures import HEADINGS, figure_rows
from turnback.stages import layout
from turnback.support.memory import release_memory

step = task(cache_policy=NO_CACHE, persist_result=False)
"""Makes a Prefect task that keeps no result, because DVC keeps the results."""


@flow(name="turnback-plan", persist_result=False)
def plan_day() -> Run:
    return plan_and_record()


def plan_and_record(at_night: bool = False, gate: Callable[[], None] = lambda: None) -> Run:
    """Brings each stage up to date in a task of its own, and records the run, also if it ends without a plan.

    `gate` is called before the stage `publish`, and raises HeldBackError to keep the plan from being published.
    """
    finished: list[str] = []
    try:
        with dvc.stage_runner(partial(run_stage, at_night=at_night)) as runner:
            for stage in runner.stages:
                if stage == "publish":
                    gate()
                title = stage.rpartition(":")[2]
                bring_up_to_date.with_options(name=title)(runner, stage, title)
                finished.append(stage)
    except NoPlanError as error:
        if "network" in finished:
            record_run("held back" if isinstance(error, HeldBackError) else "failed", str(error), finished)
        raise
    return record()


@step
def bring_up_to_date(runner: dvc.StageRunner, stage: str, title: str) -> None:
    was_stale = runner.reproduce(stage)
    release_memory()
    get_run_logger().info("%s %s", title, "was brought up to date" if was_stale else "was up to date")


@step
def record() -> Run:
    """Records the published run, shows its figures in Prefect, and scores the past plans whose day is now counted."""
    run, metrics = record_run(), read_json(layout.METRICS)
    table = [dict(zip(HEADINGS, row, strict=True)) for row in figure_rows(metrics)]
    create_table_artifact(table, key="turnback-figures", description=f"The plan for {run.date}: run {run.id}")
    score_past_plans(layout.COUNTS)
    return run
