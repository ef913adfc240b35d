"""What Turnback asks of DVC: to track the inputs, to say which stages are stale, and to run a stage."""

from collections.abc import Callable, Sequence
from pathlib import Path

from turnback.flows.workspace.dvc_internals import commands_run_by, open_repository, stages_in_order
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


def stage_names() -> list[str]:
    """Returns the stages of dvc.yaml and all that they depend on, in running order."""
    with open_repository() as repo:
        return list(stages_in_order(repo, layout.PIPELINE))


def stale_stages() -> list[str]:
    """Returns the stages that DVC finds changed, and all stages that depend on them, in running order."""
    with open_repository() as repo:
        stale, stages = set(repo.status()), stages_in_order(repo, layout.PIPELINE)
    for stage, needed in stages.items():
        if stale & needed:
            stale.add(stage)
    return [stage for stage in stages if stage in stale]


def reproduce(stage: str, run_stage: Callable[[str], None]) -> bool:
    """Brings one stage up to date, and returns whether the stage was stale.

    Turnback's stages are run by `run_stage` in this process, because starting Python for each one would take longer
    than most of the work. DVC still decides what is stale, and records the outputs.
    """

    def run_here(command: str) -> bool:
        if name := turnback_stage(command):
            run_stage(name)
        return bool(name)

    with open_repository() as repo, commands_run_by(run_here):
        return bool(repo.reproduce(stage, single_item=True))
