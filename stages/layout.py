"""The paths of a workspace's files, relative to its root."""

from pathlib import Path

PIPELINE = Path("dvc.yaml")
LOCK = Path("dvc.lock")
PARAMS = Path("params.yaml")
RUN = Path("run.yaml")
DVC_CONFIG = Path(".dvc/config")
GENERATOR = Path("data/dvc.yaml")
"""The stage that generates the example city. Only Turnback's own checkout has this file."""

RAW_FEED = Path("data/raw/feed")
RAW_COUNTS = Path("data/raw/counts")
RAW_MOVEMENTS = Path("data/raw/movements")
"""Only a workspace with records of the trains as they ran has this folder."""
RAW_FOLDERS = (RAW_FEED, RAW_COUNTS, RAW_MOVEMENTS)
RAW_POINTERS = tuple(folder.with_suffix(".dvc") for folder in RAW_FOLDERS)
IN_FORCE = Path("data/in-force.zip")
"""The plan in force, as GTFS. The file is empty if there is no such plan, or if the planner needs none."""
COUNTS = Path("data/counts")
SPAN = Path("data/span.json")
DAY = Path("data/day.json")
NETWORK = Path("data/network")
TIMETABLE = Path("data/timetable")
RULES = Path("data/rules")
DEMAND = Path("data/demand")
FIT = Path("data/fit.json")
MOVEMENTS = Path("data/movements")
RUNNING = Path("data/running")
INSTANCE = Path("data/instance")
SOLUTION = Path("data/solution")
PLAN = SOLUTION / "plan"
SOLVE_RECORD = SOLUTION / "info.json"
SIMULATION = Path("data/simulation")
PLAN_OUTCOME = SIMULATION / "plan"
FEED_OUTCOME = SIMULATION / "feed"
SCORES = SIMULATION / "metrics.json"
GTFS = Path("data/gtfs.zip")
REPORT = Path("data/report.html")
WORKING = Path("data/working")
PUBLISHED = Path("data/published")
"""What the history held when the plan was made: the plan that it supersedes, and the plans of nearby days."""
SUPERSEDED = PUBLISHED / "superseded.zip"
OTHER_DAYS = PUBLISHED / "days"
DAYS_FILES = ("gtfs.zip", "timetable.xlsx", "notice.html")
"""The results that are kept for each day that the whole feed has a plan for."""
FULL_GTFS = Path("data/gtfs-full.zip")
NOTICE = Path("data/notice.html")

RESULTS = Path("results")
METRICS = RESULTS / "metrics.json"
REPORTS = Path("reports")

SCRATCH = Path(".dvc/tmp/turnback")
"""Neither git nor DVC keeps what is here, and it can all be made again."""
INGEST_CACHE = SCRATCH / "ingest"
MOVEMENTS_CACHE = SCRATCH / "movements"
