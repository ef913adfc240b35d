"""The flow that plans a day. Prefect owns when things run, and DVC what is stale."""

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from turnback.flows import pipeline


@task(cache_policy=NO_CACHE, persist_result=False)
def bring_up_to_date(stage: str, title: str) -> None:
    was_stale = pipeline.reproduce(stage)
    get_run_logger().info("%s %s", title, "was brought up to date" if was_stale else "was up to date")


@flow(name="turnback-plan", persist_result=False)
def plan_day() -> None:
    for stage in pipeline.stage_names():
        title = stage.rpartition(":")[2]
        bring_up_to_date.with_options(name=title)(stage, title)
