"""The flow that makes many plans, each as a Prefect task, in local processes or on a Dask cluster."""

import os
import pickle
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, NamedTuple

from prefect import Flow, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture, as_completed
from prefect.task_runners import ProcessPoolTaskRunner

from turnback.errors import InputError, TurnbackError
from turnback.pipeline.chain import Trial

FLOW_BODY: ContextVar[Callable[[], None]] = ContextVar("flow_body")
"""Prefect sends a flow's code and arguments to every worker. The code that reads the workspace must stay here."""


class Job(NamedTuple):
    label: str
    make_trial: Callable[[], Trial]
    needs_earlier_jobs: bool
    """Whether the trial can be made only once all earlier jobs have finished."""


def plan_many() -> None:
    FLOW_BODY.get()()


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="{label}")
def run_trial(label: str, pickled_trial: bytes) -> tuple[dict[str, Any], bytes]:
    """Runs one trial. It comes as bytes, or else Prefect would search every table in it for futures."""
    trial: Trial = pickle.loads(pickled_trial)
    return trial.run()


def run_jobs(
    jobs: list[Job],
    keep: Callable[[str, dict[str, Any], bytes], None],
    processes: int | None,
    dask_address: str | None,
) -> None:
    """Runs the jobs in order, and calls `keep` with each job's label, metrics and GTFS as the job finishes."""
    workers = min(processes or os.cpu_count() or 1, len(jobs))
    runner: Any
    runner, workers = _dask_runner(dask_address) if dask_address else (ProcessPoolTaskRunner(workers), workers)
    running: dict[PrefectFuture[Any], str] = {}

    def collect(until_running: int) -> None:
        while len(running) > until_running:
            label = running.pop(done := next(as_completed(list(running))))
            if isinstance(result := done.result(raise_on_failure=False), BaseException):
                raise TurnbackError(f"{label}: its worker failed ({result!r}). Run this again to go on from here.")
            keep(label, *result)

    def submit(jobs: Iterable[Job]) -> None:
        for job in jobs:
            # One trial waits in line, so that no worker is idle, and no more, so that memory stays small.
            collect(until_running=0 if job.needs_earlier_jobs else workers)
            running[run_trial.submit(job.label, pickle.dumps(job.make_trial()))] = job.label
        collect(until_running=0)

    FLOW_BODY.set(lambda: submit(jobs))
    Flow(plan_many, name="turnback-many", task_runner=runner, persist_result=False)()


def _dask_runner(address: str) -> tuple[Any, int]:
    """Returns a task runner for the cluster, and the number of trials that the cluster can run at once."""
    try:
        from distributed import Client
        from prefect_dask import DaskTaskRunner
    except ImportError as error:
        raise InputError("--dask needs prefect-dask. Install Turnback with its extra: [dask].") from error
    try:
        with Client(address, timeout=10) as client:
            threads = sum(client.nthreads().values())
    except (OSError, ValueError) as error:
        raise InputError(f"--dask: no scheduler answers at {address}. Give its address, as tcp://HOST:8786.") from error
    if not threads:
        raise InputError(f"--dask: the scheduler at {address} has no workers. Start some with `dask worker {address}`.")
    return DaskTaskRunner(address=address), threads
