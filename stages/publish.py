"""Copies what the other stages have written to results/."""

from turnback.pipeline.publish import replace_results
from turnback.stages import layout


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
    replace_results(layout.RESULTS, sources)
