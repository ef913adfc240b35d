"""Takes in the files that have come to the inbox. They stay there, as a stalled copy may still be writing to one."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from turnback.counts.find import files_in
from turnback.counts.overlaps import precedence
from turnback.errors import InputError
from turnback.flows.workspace.intake import take_in
from turnback.flows.workspace.journal import replace_file
from turnback.movements.tell_apart import doubts_about_counts
from turnback.settings import NightlySettings
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.screen import show_notes
from turnback.support.formats import FORMAT

SEEN = layout.SCRATCH / "inbox.json"
UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp")


def take_in_inbox(settings: NightlySettings, refuse: Callable[[str], None], then: Callable[[Path], None]) -> None:
    """Takes in the new files that have stopped growing, and calls `then` as `take_in` does.

    A file that cannot be read is passed to `refuse` once, and is then passed over until it changes.
    """
    inbox, seen = Path(settings.inbox), json.loads(SEEN.read_bytes())["files"] if SEEN.exists() else {}
    states = _states(inbox)
    if not (new := [name for name, state in states.items() if seen.get(name) != state]):
        return
    # Watching is needed, as some tools give a file its old time before it is whole.
    time.sleep(settings.settle_s)
    later = _states(inbox)
    settled = sorted((name for name in new if later.get(name) == states[name]), key=precedence)
    for name in set(new) - set(settled):
        print(f"{inbox / name} is still being written, and waits for the next run.")
    show_notes(doubts_about_counts([inbox / name for name in settled], read_settings(layout.PARAMS).movements))
    try:
        take_in([inbox / name for name in settled], then)
    except InputError:
        for name in settled:
            try:
                take_in([inbox / name], then)
            except InputError as error:
                refuse(f"{inbox / name} is not taken in: {error}")
    seen = {name: state for name, state in states.items() if name in settled or name not in new}
    replace_file(SEEN, json.dumps({"format": FORMAT, "files": seen}).encode())


def _states(inbox: Path) -> dict[str, list[int]]:
    """Returns each file's size and time. Touching a refused file changes its time, so that it is tried again."""
    states = {}
    for name, file in files_in(inbox).items():
        with suppress(FileNotFoundError):
            if (status := file.stat()).st_size and not name.lower().endswith(UNFINISHED):
                states[name] = [status.st_size, status.st_mtime_ns]
    return states
