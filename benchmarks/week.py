"""A week of Bengaluru, night by night. Then an old day is corrected, a setting changed, and every plan audited."""

import json
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

import pandas as pd
from measure import DATA, TURNBACK, require_data, show

from turnback.examples import bengaluru

FOLDER, FIRST, NIGHTS = DATA / "bengaluru", "2025-08-06", 7


def turnback(*arguments):
    done = subprocess.run([TURNBACK, *arguments], capture_output=True, text=True)
    print(*arguments, "ends with", done.returncode, done.stderr.strip(), flush=True)
    return done


def replay():
    table = pd.read_parquet(FOLDER / bengaluru.COUNTS)
    days = {str(day)[:10]: rows for day, rows in table.groupby(table.columns[0])}
    pd.concat(rows for day, rows in days.items() if day < FIRST).to_parquet("before.parquet", index=False)
    settings = [f"--set={name}={json.dumps(own)}" for name, own in bengaluru.settings(FOLDER).items()]
    turnback("init", ".", "--gtfs", FOLDER / bengaluru.FEED, "--counts", "before.parquet", *settings)
    Path("inbox").mkdir()
    for day in [day for day in days if day >= FIRST][:NIGHTS]:
        days[day].to_parquet(f"inbox/{day}.parquet", index=False)
        turnback("nightly", "--once")
    runs = json.loads(turnback("history", "--json").stdout)["runs"]
    days[FIRST].iloc[::2].to_parquet(f"{FIRST}.parquet", index=False)
    turnback("refresh", f"{FIRST}.parquet")
    turnback("run", "--set", "costs.left_behind=20")
    for run in runs:
        waits = [f"{own['mean_wait_min']:.2f}" if own else "" for own in (run["expected"], run["actual"])]
        error = f"{run['actual']['forecast_error']:.1%}" if run["actual"] else ""
        yield (
            run["date"],
            run["outcome"],
            *waits,
            error,
            "differs" if turnback("audit", run["id"]).returncode else "clean",
        )


if __name__ == "__main__":
    require_data()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        show(("Day", "Outcome", "Expected wait, min", "Actual", "Forecast error", "Audit"), list(replay()))
