"""The stage `publish`: replaces the folder of results in one step, once all the new results exist."""

import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from turnback.support.files.swap import swap_folders


def replace_results(results: Path, sources: Mapping[str, Path]) -> None:
    """Copies each source file to its name under `results`. Other files that the user keeps there stay.

    The new folder is built beside the old one and swapped in, so a reader never sees half of each plan.
    """
    results = results.resolve()
    shutil.rmtree(draft := results.with_name(f".{results.name}-next"), ignore_errors=True)
    try:
        for name, source in sources.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, draft / name)
        _swap_in(draft, results, sources)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _swap_in(draft: Path, results: Path, names: Iterable[str]) -> None:
    """Puts the draft in the place of the results. Where folders cannot be swapped, each file is replaced whole."""
    if not results.exists():
        draft.rename(results)
        return
    new = {path.name for path in draft.iterdir()}
    shutil.copytree(
        results, draft, symlinks=True, ignore=lambda at, _: new if Path(at) == results else (), dirs_exist_ok=True
    )
    if not swap_folders(draft, results):
        for name in names:
            (results / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(draft / name, results / name)
