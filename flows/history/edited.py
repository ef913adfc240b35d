"""Reads an edited working timetable against the published plan that it was written from."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from turnback.edits import EditedPlan, WorkingTimetable, apply_edits, describe_edits, open_working_timetable
from turnback.errors import InputError
from turnback.flows.history.runs import Run, list_runs
from turnback.flows.history.stored import open_run
from turnback.model import Edits, Instance, Solution
from turnback.model.edits import Treatment
from turnback.pipeline.edits import edited_gtfs
from turnback.report.working import fingerprint
from turnback.stages import layout


class EditedRun(NamedTuple):
    """A past run's plan with a person's edits."""

    run: Run
    instance: Instance
    edited: EditedPlan

    def edits(self, treatment: Treatment) -> Edits:
        return describe_edits(self.edited, self.instance, self.run.id, treatment)

    def gtfs(self, treatment: Treatment) -> bytes:
        return edited_gtfs(self.edited.plan, self.edits(treatment), self.instance)


def read_edited_run(path: Path, day: date | None) -> EditedRun:
    """Returns the file's run with its edits. If the file does not name its plan, that is the latest plan for `day`."""
    timetable = open_working_timetable(path)
    if day and timetable.day and day != timetable.day:
        raise InputError(f"--date: {path.name} is the timetable of {timetable.day}. Leave out --date.")
    for run in reversed(_candidates(timetable, day)):
        with open_run(run) as stored:
            plan = Solution.load(stored.restore(layout.SOLUTION)).plan
            if timetable.fingerprint in (None, fingerprint(plan)):
                instance = Instance.load(stored.restore(layout.INSTANCE))
                return EditedRun(run, instance, apply_edits(timetable, plan, instance))
    raise InputError(
        f"{path.name}: this workspace has not published the plan that it was written from. Choose the workspace that "
        "did with -C DIR, or edit a copy of results/timetable.xlsx."
    )


def _candidates(timetable: WorkingTimetable, day: date | None) -> list[Run]:
    wanted = timetable.day or day
    return [run for run in list_runs() if run.outcome == "published" and (not wanted or run.date == str(wanted))]
