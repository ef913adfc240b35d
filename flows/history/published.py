"""The stage `published`: copies from the history the plans that a new plan is published beside, and compared with."""

import shutil
from contextlib import suppress
from datetime import date

from turnback.errors import TurnbackError
from turnback.flows.history.in_force import latest_for_same_service
from turnback.flows.history.runs import Run, list_runs
from turnback.flows.history.stored import md5_of, open_run
from turnback.model import Plan
from turnback.settings import Settings
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import planned_day
from turnback.stages.screen import show_notes


def write_published_plans() -> None:
    """Writes the plans to files, so that they are among the run's recorded inputs."""
    settings, day = read_settings(layout.PARAMS), planned_day()
    runs = [run for run in list_runs() if run.outcome == "published"]
    shutil.rmtree(layout.PUBLISHED, ignore_errors=True)
    layout.PUBLISHED.mkdir(parents=True)
    layout.SUPERSEDED.write_bytes(_superseded(runs, settings, day))
    for run in _latest_of_nearby_days(runs, day, settings.nightly.days_ahead):
        try:
            _copy_days_files(run)
        except TurnbackError as error:
            shutil.rmtree(layout.OTHER_DAYS / run.date)
            show_notes([f"Warning: the whole feed has the operator's trains on {run.date}, and not its plan. {error}"])


def _latest_of_nearby_days(runs: list[Run], day: date, days_ahead: int) -> list[Run]:
    """Returns the latest run of each other day that may be current together with this day.

    A night plans up to `days_ahead` days past the day that is running, so two current days lie at most that far apart.
    """
    latest = {run.date: run for run in runs}
    return [run for run in latest.values() if 0 < abs((date.fromisoformat(run.date) - day).days) <= days_ahead]


def _copy_days_files(run: Run) -> None:
    """Copies a run's files from results/ if they are still there, so that a lost cache loses no day that is current."""
    (folder := layout.OTHER_DAYS / run.date).mkdir(parents=True)
    with open_run(run) as stored:
        for name in layout.DAYS_FILES:
            # A run of release 0.1.0 has no notice.
            if md5 := stored.hashes.get((layout.RESULTS / name).as_posix()):
                kept = layout.RESULTS / layout.OTHER_DAYS.name / run.date / name
                is_kept = kept.exists() and md5_of(kept) == md5
                shutil.copyfile(kept if is_kept else stored.restore(layout.RESULTS / name), folder / name)


def _superseded(runs: list[Run], settings: Settings, day: date) -> bytes:
    """Returns the latest other plan for this day, or else the latest for an earlier day with the same service."""
    for run in reversed([run for run in runs if run.date == str(day)]):
        with suppress(TurnbackError), open_run(run) as stored:
            if (gtfs := stored.restore(layout.GTFS).read_bytes()) != layout.GTFS.read_bytes():
                return gtfs
    return latest_for_same_service(settings, day, Plan.load(layout.TIMETABLE), only_earlier_days=True)
