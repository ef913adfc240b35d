"""What Turnback asks of DVC: to track the inputs, to say which stages are stale, and to run a stage."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from turnback.flows.workspace.dvc_internals import commands_run_by, open_repository, plain_errors, stages_in_order
from turnback.flows.workspace.stage_graph import turnback_stage
from turnback.stages import layout


def start_tracking(inputs: Sequence[Path]) -> None:
    """Makes the present folder, which is a git repository, a DVC repository that tracks these folders."""
    with open_repository(is_new=True) as repo:
        with repo.config.edit() as config:
            config["core"].update(analytics=False, check_update=False)
        repo.add([str(path) for path in inputs])


def track(folder: Path) -> None:
    """Records the folder's present content as a new version in DVC."""
    with open_repository() as repo:
        repo.add(str(folder))


def stale_stages() -> list[str]:
    """Returns the stages that DVC finds changed, and all stages that depend on them, in running order."""
    with open_repository() as repo:
        stale, stages = set(repo.status()), stages_in_order(repo, layout.PIPELINE)
    for stage, needed in stages.items():
        if stale & needed:
            stale.add(stage)
    return [stage for stage in stages if stage in stale]


class StageRunner:
    """Brings the workspace's stages up to date, one at a time.

    Turnback's stages are run by `run_stage` in this process, because starting Python for each one would take longer
    than most of the work. DVC still decides what is stale, and records the outputs.
    """

    def __init__(self, repo: Any, run_stage: Callable[[str], None]) -> None:
        self._repo, self._run_stage = repo, run_stage
        self.stages = list(stages_in_order(repo, layout.PIPELINE))
        """The stages of dvc.yaml and all that they depend on, in running order."""

    def reproduce(self, stage: str) -> bool:
        """Runs the stage if it is stale, and returns whether it was."""
        with plain_errors(), commands_run_by(self._run_here):
            return bool(self._repo.reproduce(stage, single_item=True))

    def _run_here(self, command: str) -> bool:
        if name := turnback_stage(command):
            self._run_stage(name)
        return bool(name)


@contextmanager
def stage_runner(run_stage: Callable[[str], None]) -> Iterator[StageRunner]:
    with open_repository() as repo:
        yield StageRunner(repo, run_stage)
