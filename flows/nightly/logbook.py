"""What the nights of a workspace remember from one to the next."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from typing import Any

from filelock import FileLock

from turnback.errors import InputError
from turnback.stages import layout
from turnback.support.formats import FORMAT, check_format

FOLDER = layout.SCRATCH / "nights"
LOGBOOK = FOLDER / "logbook.json"


@dataclass
class Logbook:
    """A night is known by its service day, as YYYY-MM-DD."""

    begun: list[str] = field(default_factory=list)
    """The latest nights that have run, however they ended."""
    accounted_for: list[str] = field(default_factory=list)
    """Days up to which every missed night has been reported."""
    unfinished: dict[str, list[str]] = field(default_factory=dict)
    """The day and the scheduled time of each night that has not ended, by the name of the lock that it holds."""
    clock: dict[str, Any] = field(default_factory=dict)
    """The latest `NightClock`, for a night whose settings or feed cannot be read."""
    untold: list[str] = field(default_factory=list)
    """The messages that the webhook has not yet taken."""
    failed_start: str = ""
    """When and why the service last failed to start, unless it has started since."""


@contextmanager
def open_logbook() -> Iterator[Logbook]:
    """Yields the logbook, which is locked within the block, and then saves any change in one step.

    Outside a workspace or on a full disk, changes are not saved. That must not keep the news from the webhook.
    """
    logbook = Logbook()
    with ExitStack() as held:
        with suppress(OSError):
            if layout.DVC_CONFIG.parent.is_dir():
                FOLDER.mkdir(parents=True, exist_ok=True)
                held.enter_context(FileLock(FOLDER / "lock"))
                logbook = _load()
        before = asdict(logbook)
        yield logbook
        if asdict(logbook) != before:
            with suppress(OSError):
                (draft := LOGBOOK.with_suffix(".draft")).write_text(json.dumps({"format": FORMAT} | asdict(logbook)))
                draft.replace(LOGBOOK)


def _load() -> Logbook:
    """Returns the stored logbook. One that is missing or damaged is begun anew, as that must not stop the nights."""
    try:
        values = json.loads(LOGBOOK.read_bytes())
        check_format(values.pop("format"), LOGBOOK)
        return Logbook(**{name: values[name] for name in asdict(Logbook()) if name in values})
    except (FileNotFoundError, InputError, ValueError, KeyError, TypeError, AttributeError):
        return Logbook()
