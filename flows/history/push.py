"""Pushes the runs to the remotes that the user has set. A run counts as pushed when the remote is seen to hold it."""

import json
import tempfile
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from turnback.errors import PassingError, TurnbackError
from turnback.flows.history.copies import Copies
from turnback.flows.history.remote import has_default_remote, reaching_remote
from turnback.flows.history.runs import ACTUAL, Run, list_runs
from turnback.flows.history.stored import DamageError, open_run
from turnback.flows.workspace.dvc_internals import RemoteFiles, default_remote, open_repository
from turnback.flows.workspace.git import git
from turnback.flows.workspace.journal import replace_file
from turnback.flows.workspace.state import exclusive_use
from turnback.stages import layout
from turnback.support.formats import FORMAT

WHOLE_RUNS = layout.SCRATCH / "whole-runs.json"
"""The runs that a remote was last seen to hold, and their hashes. It spares reading their tags, and proves nothing."""
RUNS_NAMED, FILES_NAMED = 10, 3
TAGS_AT_ONCE = 500
"""More might not fit on a command line."""
REMEDY = (
    "Put what is lost back into DVC's cache, from a backup, or from an earlier remote with `dvc fetch --all-tags "
    "--remote NAME`. To give a run up, use `git tag --delete RUN`."
)


def push_runs(git_remote: str | None) -> None:
    """Pushes the runs' files to DVC's remote, and then the tags of the runs that are whole there to git's.

    So nobody gets a tag without its files. The runs that are not whole are reported last, and hold up no other run.
    """
    with exclusive_use():
        runs = list_runs()
        faults = _push_files(runs) if has_default_remote() else {}
    errors = [_summary(faults)] if faults else []
    if git_remote:
        try:
            _push_tags([run.id for run in runs if run.id not in faults], git_remote)
        except TurnbackError as error:
            errors.append(PassingError(f"nightly.git_remote: {error} Check that it can be reached."))
    if errors:
        may_pass = any(isinstance(error, PassingError) for error in errors)
        raise (PassingError if may_pass else TurnbackError)("\n".join(map(str, errors)))


def _push_files(runs: Sequence[Run]) -> dict[str, TurnbackError]:
    """Sends what the remote lacks, and returns the fault of each run that is still not whole there, by its id.

    The remote is asked about every file of every run, all at once. The tags of earlier runs are read again only
    if it lacks one of their files.
    """
    faults: dict[str, TurnbackError] = {}
    with open_repository() as repo, tempfile.TemporaryDirectory() as scratch:
        whole_runs, held = _last_seen()
        with reaching_remote():
            remote = default_remote(repo)
            if remote.lacking(held):
                whole_runs, held = set(), set()
        copies, needs = Copies(remote, Path(scratch)), {}
        for run in (run for run in runs if _key(run) not in whole_runs):
            try:
                with open_run(run) as stored:
                    needs[run.id] = copies.add(stored)
            except DamageError as error:
                faults[run.id] = error
        lost, refused = _send({md5 for hashes in needs.values() for md5 in hashes.values()} - held, copies, remote)
    for run in (run for run in runs if run.id in needs):
        if fault := _fault(run, needs[run.id], lost, refused):
            faults[run.id] = fault
        else:
            whole_runs.add(_key(run))
            held.update(needs[run.id].values())
    replace_file(
        WHOLE_RUNS, json.dumps({"format": FORMAT, "runs": sorted(whole_runs), "hashes": sorted(held)}).encode()
    )
    return faults


def _send(hashes: set[str], copies: Copies, remote: RemoteFiles) -> tuple[set[str], dict[str, str]]:
    """Sends the files that the remote lacks. Returns those with no copy, and those that did not arrive, with why."""
    with reaching_remote():
        lacking = remote.lacking(hashes)
    found = {md5: copy for md5 in lacking if (copy := copies.find(md5))}
    lost = (lacking - found.keys()) | copies.lost_listings
    files = {md5: copy for md5, copy in found.items() if md5 not in copies.members}
    with reaching_remote():
        errors = remote.send(files)
        absent = remote.lacking(files)
        # DVC takes a folder's listing on a remote as proof of the folder's files, so a listing goes after them.
        listings = {
            md5: found[md5]
            for md5 in found.keys() - files.keys()
            if copies.members[md5].isdisjoint(lost) and copies.members[md5].isdisjoint(absent)
        }
        errors += remote.send(listings)
        absent |= remote.lacking(listings)
    return lost, dict.fromkeys(absent, str(errors[0]).rstrip(".") if errors else "it gave no error")


def _fault(run: Run, hashes: Mapping[str, str], lost: set[str], refused: Mapping[str, str]) -> TurnbackError | None:
    """Returns what the remote lacks of the run with these files, or None if it lacks nothing."""
    if gone := [_described(path, md5) for path, md5 in hashes.items() if md5 in lost]:
        return DamageError(f"{run.id} lacks {_some(gone)}. Neither the cache nor the workspace has a true copy.")
    if unsent := {_described(path, md5): refused[md5] for path, md5 in hashes.items() if md5 in refused}:
        return PassingError(f"{run.id} lacks {_some(unsent)}. The remote did not take them: {min(unsent.values())}.")
    return None


def _described(path: str, md5: str) -> str:
    return f"the listing of {path} ({md5})" if md5.endswith(".dir") else f"{path} ({md5})"


def _some(names: Collection[str]) -> str:
    more = len(names) - FILES_NAMED
    return ", ".join(list(names)[:FILES_NAMED]) + (f" and {more} more" if more > 0 else "")


def _summary(faults: Mapping[str, TurnbackError]) -> TurnbackError:
    """Returns one error for all the runs that are not whole. It may pass if any of them may."""
    lines = ["DVC's remote does not hold these runs whole, so their tags were not pushed. It holds all the others."]
    lines += map(str, list(faults.values())[-RUNS_NAMED:])
    if len(faults) > RUNS_NAMED:
        lines.append(f"Nor does it hold {', '.join(list(faults)[:-RUNS_NAMED])}.")
    if any(isinstance(fault, DamageError) for fault in faults.values()):
        lines.append(REMEDY)
    if may_pass := any(isinstance(fault, PassingError) for fault in faults.values()):
        lines.append("Check the remote's free space, and that you may write to it.")
    return (PassingError if may_pass else TurnbackError)("\n".join(lines))


def _last_seen() -> tuple[set[str], set[str]]:
    """Returns the runs and the hashes in WHOLE_RUNS, or none if that file cannot be read."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (seen := json.loads(WHOLE_RUNS.read_bytes()))["format"] == FORMAT:
            return set(seen["runs"]), set(seen["hashes"])
    return set(), set()


def _key(run: Run) -> str:
    """Returns what tells a run from any other. The id alone does not, because a deleted tag's id may be used again."""
    return f"{run.id} {run.state}"


def _push_tags(tags: Sequence[str], git_remote: str) -> None:
    refs = [*(f"refs/tags/{tag}" for tag in tags), f"{ACTUAL}*:{ACTUAL}*"]
    for start in range(0, len(refs), TAGS_AT_ONCE):
        git("push", "--quiet", "--", git_remote, *refs[start : start + TAGS_AT_ONCE])
