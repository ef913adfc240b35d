"""Where things lie in a workspace, from its root."""

from pathlib import Path

PIPELINE = Path("dvc.yaml")
PARAMS = Path("params.yaml")
RUN = Path("run.yaml")

RAW_FEED = Path("data/raw/feed")
RAW_COUNTS = Path("data/raw/counts")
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

RESULTS = Path("results")
METRICS = RESULTS / "metrics.json"


def visible_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("*") if file.is_file() and not file.name.startswith((".", "~$")))
