"""Where things lie in a workspace, from its root."""

from collections.abc import Mapping
from pathlib import Path

PIPELINE = Path("dvc.yaml")
LOCK = Path("dvc.lock")
PARAMS = Path("params.yaml")
RUN = Path("run.yaml")

RAW_FEED = Path("data/raw/feed")
RAW_COUNTS = Path("data/raw/counts")
RAW_POINTERS = (RAW_FEED.with_suffix(".dvc"), RAW_COUNTS.with_suffix(".dvc"))
IN_FORCE = Path("data/in-force.zip")
"""The plan that is running, as GTFS, for shuttles to join or a night's plan to beat. It may be empty."""
COUNTS = Path("data/counts")
SPAN = Path("data/span.json")
DAY = Path("data/day.json")
NETWORK = Path("data/network")
TIMETABLE = Path("data/timetable")
RULES = Path("data/rules")
DEMAND = Path("data/demand")
FIT = Path("data/fit.json")
INSTANCE = Path("data/instance")
SOLUTION = Path("data/solution")
PLAN = SOLUTION / "plan"
SIMULATION = Path("data/simulation")
SCORES = SIMULATION / "metrics.json"
GTFS = Path("data/gtfs.zip")
REPORT = Path("data/report.html")
WORKING = Path("data/working")

RESULTS = Path("results")
METRICS = RESULTS / "metrics.json"
REPORTS = Path("reports")

SCRATCH = Path(".dvc/tmp/turnback")
"""Neither git nor DVC keeps what is here, and it can all be made again."""
INGEST_CACHE = SCRATCH / "ingest"
QUICK_BYTES = 2**26


def is_quick_to_read(files: Mapping[str, Path]) -> bool:
    return sum(file.stat().st_size for file in files.values()) < QUICK_BYTES
