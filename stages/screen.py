"""What a stage shows while it works."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from rich import progress as bars
from rich.console import Console

from turnback.support.progress import Progress, silent

LOG_STEPS = 5
QUICK_BYTES = 2**26


def is_quick_to_read(files: Mapping[str, Path]) -> bool:
    """Returns whether these files are too small to need a progress bar."""
    return sum(file.stat().st_size for file in files.values()) < QUICK_BYTES


def show_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"  {note}", flush=True)


@contextmanager
def shown_progress(quiet: bool = False) -> Iterator[Progress]:
    """Yields a progress callback that draws a bar on a terminal, and prints a few plain lines in a log."""
    if quiet:
        yield silent
        return
    if not sys.stdout.isatty():
        shown = set()

        def log(activity: str, share: float) -> None:
            if (step := (activity, int(share * LOG_STEPS))) not in shown:
                shown.add(step)
                show_notes([f"{activity}: {share:.0%}" if share else activity])

        yield log
        return
    columns = (bars.TextColumn("  {task.description}"), bars.BarColumn(), bars.TimeElapsedColumn())
    with bars.Progress(*columns, console=Console(), transient=True) as bar:
        task = bar.add_task("", total=1)
        yield lambda activity, share: bar.update(task, description=activity, completed=share)
