"""What a stage shows while it works."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from turnback.progress import Progress, silent

LOG_STEPS = 5


def show_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"  {note}", flush=True)


@contextmanager
def shown_progress(quiet: bool = False) -> Iterator[Progress]:
    """A bar on a terminal, and a few plain lines in a log."""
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
