"""Sends the runs that have not gone yet to the remotes that the user has set."""

from turnback.errors import PassingError, TurnbackError
from turnback.flows.history import remote
from turnback.flows.history.runs import ACTUAL, PREFIX, list_runs
from turnback.flows.history.stored import open_run
from turnback.flows.workspace.git import git
from turnback.flows.workspace.journal import replace_file
from turnback.flows.workspace.state import exclusive_use
from turnback.stages import layout

PUSHED = layout.SCRATCH / "pushed"


def push_runs(git_remote: str | None) -> None:
    """Pushes the runs' files to DVC's remote, and then their tags to git's, so that nobody gets a tag without files."""
    with exclusive_use():
        pushed = PUSHED.read_text().split() if PUSHED.exists() else []
        for run in [run for run in list_runs() if run.id not in pushed] if remote.has_default_remote() else ():
            with open_run(run) as stored:
                remote.push(stored.in_dvc())
            pushed.append(run.id)
            replace_file(PUSHED, "\n".join(pushed).encode())
    if git_remote:
        try:
            git("push", "--quiet", "--", git_remote, *(f"{refs}*:{refs}*" for refs in (f"refs/tags/{PREFIX}", ACTUAL)))
        except TurnbackError as error:
            raise PassingError(f"nightly.git_remote: {error} Check that it can be reached.") from None
