"""Copies what the other stages have written to results/."""

from turnback.pipeline.publish import replace_results
from turnback.stages import layout
from turnback.stages.day import planned_day


def run() -> None:
    sources = {
        **{f"tables/{file.name}": file for file in layout.PLAN.glob("*.parquet")},
        **{f"tables/{file.name}": file for file in layout.PLAN_OUTCOME.glob("*.parquet")},
        **{f"tables/feed_{file.name}": file for file in layout.FEED_OUTCOME.glob("*.parquet")},
        **{file.name: file for file in layout.WORKING.iterdir()},
        "solve.json": layout.SOLVE_RECORD,
        "report.html": layout.REPORT,
        "gtfs.zip": layout.GTFS,
        "metrics.json": layout.SCORES,
    }
    if layout.RAW_MOVEMENTS.exists():
        sources |= {f"tables/{file.name}": file for file in layout.RUNNING.glob("*.parquet")}
    # Plain `dvc repro` may follow the stage graph of release 0.1.0, which makes no whole feed.
    if layout.FULL_GTFS.exists():
        sources |= {"gtfs-full.zip": layout.FULL_GTFS, "notice.html": layout.NOTICE}
        sources |= {f"days/{planned_day()}/{name}": sources[name] for name in layout.DAYS_FILES}
        sources |= {file.relative_to(layout.PUBLISHED).as_posix(): file for file in layout.OTHER_DAYS.glob("*/*")}
    replace_results(layout.RESULTS, sources)
