"""The flow that plans a day. Prefect owns when things run, and DVC what is stale."""

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from turnback.flows import pipeline


@task(cache_policy=NO_CACHE, persist_result=False)
def run_stage(stage: str, title: str) -> None:
    is_stale = pipeline.is_stale(stage)
    if not stage.endswith(".dvc"):
        print(title if is_stale else f"{title}: up to date", flush=True)
    if is_stale:
        pipeline.reproduce(stage)
    get_run_logger().info("%s %s", title, "was brought up to date" if is_stale else "was up to date")


@flow(name="turnback-plan", persist_result=False)
def plan_day() -> None:
    for stage in pipeline.stage_names():
        title = stage.rpartition(":")[2]
        run_stage.with_options(name=title)(stage, title)
