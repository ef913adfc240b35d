"""Replaces the results, once all the new ones exist."""

import shutil
import tempfile
from pathlib import Path

from turnback.stages import layout


def run() -> None:
    sources = {
        **{f"tables/{file.name}": file for file in layout.PLAN.glob("*.parquet")},
        **{f"tables/{file.name}": file for file in layout.SIMULATION.glob("plan/*.parquet")},
        **{f"tables/feed_{file.name}": file for file in layout.SIMULATION.glob("feed/*.parquet")},
        "solve.json": layout.SOLUTION / "info.json",
        "report.html": layout.REPORT,
        "gtfs.zip": layout.GTFS,
        "metrics.json": layout.SCORES,
    }
    (layout.RESULTS / "tables").mkdir(parents=True, exist_ok=True)
    # Everything is copied before anything is replaced, so that a full disk leaves the old results whole.
    with tempfile.TemporaryDirectory(dir=layout.RESULTS, prefix=".") as scratch:
        copies = {name: Path(scratch, str(number)) for number, name in enumerate(sources)}
        for name, copy in copies.items():
            shutil.copyfile(sources[name], copy)
        for name, copy in copies.items():
            copy.replace(layout.RESULTS / name)
