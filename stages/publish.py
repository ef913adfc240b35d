"""Replaces the results at one stroke, once all the new ones exist."""

import shutil
from pathlib import Path

from turnback.files.swap import swap_folders
from turnback.stages import layout


def run() -> None:
    sources = {
        **{f"tables/{file.name}": file for file in layout.PLAN.glob("*.parquet")},
        **{f"tables/{file.name}": file for file in layout.SIMULATION.glob("plan/*.parquet")},
        **{f"tables/feed_{file.name}": file for file in layout.SIMULATION.glob("feed/*.parquet")},
        **{file.name: file for file in layout.WORKING.iterdir()},
        "solve.json": layout.SOLUTION / "info.json",
        "report.html": layout.REPORT,
        "gtfs.zip": layout.GTFS,
        "metrics.json": layout.SCORES,
    }
    results = layout.RESULTS.resolve()
    shutil.rmtree(draft := results.with_name(f".{results.name}-next"), ignore_errors=True)
    try:
        (draft / "tables").mkdir(parents=True)
        for name, source in sources.items():
            shutil.copyfile(source, draft / name)
        _replace(results, draft, list(sources))
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _replace(results: Path, draft: Path, names: list[str]) -> None:
    """Files of the user's own go along. Where folders cannot be swapped, each file is replaced whole."""
    if not results.exists():
        draft.rename(results)
        return
    ours = {path.name for path in draft.iterdir()}
    shutil.copytree(
        results, draft, symlinks=True, ignore=lambda at, _: ours if Path(at) == results else (), dirs_exist_ok=True
    )
    if not swap_folders(draft, results):
        (results / "tables").mkdir(exist_ok=True)
        for name in names:
            shutil.move(draft / name, results / name)
