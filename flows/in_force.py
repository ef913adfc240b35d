"""Puts the plan that is running where the stages read it, so that it is one of a run's recorded inputs."""

from contextlib import suppress

from turnback.errors import TurnbackError
from turnback.flows.history.runs import list_runs
from turnback.flows.history.stored import open_run
from turnback.flows.journal import replace_file
from turnback.model import Plan
from turnback.model.storage import read_json
from turnback.settings.file import read_settings
from turnback.stages import layout

LOOKED_BACK = 30


def for_a_run(planner: str) -> None:
    """Shuttles need one, and so does a price on change. A changed surge starts from the same plan again."""
    record = layout.RESULTS / "solve.json"
    if planner == "day" and read_settings(layout.PARAMS).costs.changed_trip:
        for_a_night()
    elif planner != "surge":
        replace_file(layout.IN_FORCE, b"")
    elif record.exists() and read_json(record)["record"]["planner"] != "surge":
        replace_file(layout.IN_FORCE, (layout.RESULTS / "gtfs.zip").read_bytes())


def for_a_night() -> None:
    """The latest plan for a like day, which is one on which the feed runs as many trips. So Monday's is Friday's."""
    trips, content = len(Plan.load(layout.TIMETABLE).trips), b""
    runs = [run for run in list_runs() if run.outcome == "published" and run.planner != "surge"]
    for run in runs[: -LOOKED_BACK - 1 : -1]:
        with suppress(TurnbackError), open_run(run) as stored:
            if stored.record["metrics"]["feed"]["trips"] == trips:
                content = stored.restore(layout.GTFS.as_posix()).read_bytes()
                break
    replace_file(layout.IN_FORCE, content)
