"""Runs trials as Prefect tasks, in local processes or on a Dask cluster."""

import os
import pickle
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

from prefect import Flow, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture, as_completed
from prefect.task_runners import ProcessPoolTaskRunner

from turnback.errors import InputError, TurnbackError
from turnback.trial import Trial

WORK: ContextVar[Callable[[], None]] = ContextVar("work")
"""Prefect sends a flow's code and arguments to every worker, so what reads the workspace is neither."""


def plan_many() -> None:
    WORK.get()()


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="{label}")
def plan_member(label: str, trial: bytes) -> dict[str, Any]:
    """As bytes, Prefect does not search every table of the trial for futures."""
    result: dict[str, Any] = pickle.loads(trial).run()
    return result


def fan_out(
    trials: Iterator[tuple[str, Trial]],
    keep: Callable[[str, dict[str, Any]], None],
    count: int,
    processes: int | None,
    dask_address: str | None,
) -> None:
    slots = min(processes or os.cpu_count() or 1, count)
    runner: Any
    runner, slots = _cluster(dask_address) if dask_address else (ProcessPoolTaskRunner(slots), slots)

    running: dict[PrefectFuture[Any], str] = {}

    def collect(until: int) -> None:
        while len(running) > until:
            label = running.pop(done := next(as_completed(list(running))))
            if isinstance(result := done.result(raise_on_failure=False), BaseException):
                raise TurnbackError(f"{label}: its worker failed ({result!r}). Run this again to go on from here.")
            keep(label, result)

    def submit_all() -> None:
        for label, trial in trials:
            running[plan_member.submit(label, pickle.dumps(trial))] = label
            # One waits in line, so that no worker is idle, and no more, so that memory stays small.
            collect(until=slots)
        collect(until=0)

    WORK.set(submit_all)
    Flow(plan_many, name="turnback-many", task_runner=runner, persist_result=False)()


def _cluster(address: str) -> tuple[Any, int]:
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
