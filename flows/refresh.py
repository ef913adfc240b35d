"""`turnback refresh`: takes in new or corrected counts, but only if they can be read beside the others."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from turnback.build import read_counts
from turnback.counts.find import files_in, find_count_files
from turnback.errors import InputError
from turnback.flows import pipeline
from turnback.flows.history.actual import score_past_plans
from turnback.flows.history.stored import md5_of
from turnback.flows.intake import copy_counts
from turnback.flows.journal import kept_if_successful
from turnback.flows.workspace import count_files, exclusive_use, has_generated_inputs, require_workspace
from turnback.gtfs import Feed
from turnback.model import Counts
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.screen import show_notes, shown_progress

BATCH = "refresh-"
"""Each refresh has a folder of its own, so that later counts stand over earlier ones."""


def refresh_workspace(paths: Sequence[Path]) -> None:
    require_workspace()
    with exclusive_use():
        take_in(find_count_files(paths))
        stale = pipeline.stale_stages()
    print(f"Stale: {', '.join(stale)}. Next: turnback run" if stale else "No stage is stale.")


def take_in(files: Sequence[Path]) -> None:
    if has_generated_inputs():
        raise InputError("This workspace's counts are generated. Make one of your own with `turnback init DIR`.")
    known = count_files()
    if not (new := list(_unseen(files, known))):
        return
    numbers = [folder.name.removeprefix(BATCH) for folder in layout.RAW_COUNTS.glob(f"{BATCH}*")]
    batch = f"{BATCH}{1 + max(map(int, filter(str.isdecimal, numbers)), default=0):04}"
    shutil.rmtree(staged := layout.SCRATCH / "incoming", ignore_errors=True)
    copy_counts(new, staged)
    added = {f"{batch}/{name}": file for name, file in files_in(staged).items()}
    with tempfile.TemporaryDirectory() as scratch:
        before, after = _read(known, Path(scratch, "before")), _read(known | added, folder := Path(scratch, "after"))
        if replaced := [name for name in known if any(_is_corrected_by(name, other, after) for other in added)]:
            after = _read({name: file for name, file in (known | added).items() if name not in replaced}, folder)
        print(f"Took in {', '.join(added)}." + f" This replaces {', '.join(replaced)}." * bool(replaced))
        with kept_if_successful({}):
            shutil.move(staged, layout.RAW_COUNTS / batch)
            for name in replaced:
                known[name].unlink()
            pipeline.track(layout.RAW_COUNTS)
        show_notes(_changes(before, after, {day for name in added for day in _days(name, after)}))
        score_past_plans(folder)


def _unseen(files: Sequence[Path], known: Mapping[str, Path]) -> Iterator[Path]:
    others = list(known.items())
    for file in files:
        alike = [(name, other) for name, other in others if other.stat().st_size == file.stat().st_size]
        if same := [name for name, other in alike if md5_of(other) == md5_of(file)]:
            print(f"{file.name} is there already, as {same[0]}. Nothing has changed.")
        else:
            others.append((file.name, file))
            yield file


def _read(files: Mapping[str, Path], into: Path) -> Counts:
    with shown_progress(quiet=layout.is_quick_to_read(files)) as progress:
        settings = read_settings(layout.PARAMS)
        return read_counts(Feed(layout.RAW_FEED), files, settings, into, layout.INGEST_CACHE, progress)


def _days(file: str, counts: Counts) -> set[str]:
    sources = [source for source in counts.survey.sources if f"{source.name}, ".startswith(f"{file}, ")]
    return {day for source in sources for day in source.days}


def _is_corrected_by(old: str, new: str, counts: Counts) -> bool:
    """A file that comes again under its name and with its days is a correction, which may also have dropped rows."""
    return Path(old).name == Path(new).name and _days(old, counts) == _days(new, counts)


def _changes(before: Counts, after: Counts, days: set[str]) -> Iterator[str]:
    for day in sorted(days):
        now = after.day(day)
        total = f"{now.hours['passengers'].sum():,.0f}"
        if day not in (*before.survey.dates, *before.survey.day_types):
            yield f"{day} is new, with {total} entries."
        elif not ((was := before.day(day)).journeys.equals(now.journeys) and was.gates.equals(now.gates)):
            yield f"{day} has changed: it had {was.hours['passengers'].sum():,.0f} entries, and has {total}."
        else:
            yield f"{day} is as it was."
    yield from (finding for finding in after.survey.findings if finding not in before.survey.findings)
