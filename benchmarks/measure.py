"""What the benchmarks share: timing a command with its memory, the real data, and the table that they print."""

import json
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import psutil

from turnback.errors import NoPlanError
from turnback.pipeline.chain import instance_from_files
from turnback.settings import Settings
from turnback.simulate import forecast_passengers, simulate, summarise

DATA = Path(os.environ.get("TURNBACK_DATA", Path(__file__).parents[2] / "shared/data")).resolve()
TURNBACK = Path(sys.executable).with_name("turnback")


class Cost(NamedTuple):
    seconds: float
    peak_gb: float
    output: str


def require_data():
    if not DATA.is_dir():
        print(f"Skipped: no real data in {DATA}. Set TURNBACK_DATA.")
        sys.exit()


def run(*command, **environment):
    """The wall time of a command, and the most memory that it and its children held together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), env=os.environ | environment, stdout=subprocess.PIPE, text=True)
    while True:
        with suppress(psutil.Error):
            peak = max(peak, sum(member.memory_info().rss for member in (process, *process.children(recursive=True))))
        with suppress(subprocess.TimeoutExpired):
            output = process.communicate(timeout=0.1)[0]
            break
    if process.returncode:
        sys.exit(f"{command} failed:\n{output}")
    return Cost(time.perf_counter() - start, peak / 2**30, output)


def instance_of(case):
    settings = Settings.model_validate(case.settings)
    with tempfile.TemporaryDirectory() as scratch:
        feed, counts = Path(scratch, "feed"), Path(scratch, "counts")
        case.write(feed, counts)
        return instance_from_files(feed, list(counts.iterdir()), settings), settings


def mean_wait_min(plan, instance):
    """The mean wait of the forecast's passengers on a punctual day."""
    day = simulate(plan, instance.network, forecast_passengers(instance, 0), instance.rules.limits.places)
    return summarise(day, instance.rules.limits)["mean_wait_min"]


def kept(file, work, jobs):
    """The results of long baselines by name, from a file. Those that it lacks are run first, and added as they end."""
    results = json.loads(file.read_text()) if file.exists() else {}
    with ProcessPoolExecutor(max_tasks_per_child=1) as pool:
        running = {pool.submit(work, *job): name for name, job in jobs.items() if name not in results}
        for done in as_completed(running):
            results[running[done]] = done.result()
            file.write_text(json.dumps(results, indent=2, sort_keys=True) + "\n")
    return results


def until_deadline(solve, deadline):
    """What `solve` returns, or else HiGHS's last cost and bound at the deadline, which it may overrun by many minutes.

    HiGHS then runs on until this process ends. `found_after_s` is when it first reported its last cost.
    """
    found, first_seen_s = {}, {}

    def work():
        with suppress(NoPlanError):
            found.update(solve())

    (thread := threading.Thread(target=work, daemon=True)).start()
    while thread.is_alive() and deadline.share_used() < 1:
        thread.join(0.05)
        for report in deadline.reports[-1:]:
            first_seen_s.setdefault(report.objective, round(deadline.clock() - deadline.start, 1))
    if not found and deadline.reports:
        found = {key: value if math.isfinite(value) else None for key, value in vars(deadline.reports[-1]).items()}
        found["found_after_s"] = first_seen_s.get(found["objective"])
    return {"objective": None, "bound": None} | found | {"seconds": round(deadline.clock() - deadline.start, 1)}


def best_seconds(work, repeats=5):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def show(header, rows):
    """As Markdown, for docs/benchmarks.md."""
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
