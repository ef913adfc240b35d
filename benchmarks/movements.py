"""Times the stages `movements` and `running` on a year of generated calls, against pyarrow streaming the same CSV."""

import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import pyarrow as pa
from measure import DATA, TURNBACK, require_data, run, show
from pyarrow import csv

from turnback.examples import boston
from turnback.gtfs import Feed, read_network
from turnback.settings import NetworkSettings

STAGE = TURNBACK.with_name("turnback-stage")
PYARROW_SCRIPT = "import sys, pyarrow.csv\nfor batch in pyarrow.csv.open_csv(sys.argv[1]): pass"
BOTH_STAGES = """
import time, turnback.stages.movements as movements, turnback.stages.running as running
for stage in (movements, running):
    start = time.perf_counter()
    stage.run()
    print("seconds", time.perf_counter() - start)
"""
PLANNED_DAY, DAYS, REPEATS = date(2014, 2, 11), 365, 3


def day_of_calls(stop_times, day):
    """Returns the timetable's calls as stop_visits, with random delays that build up along each trip."""
    random = np.random.default_rng(day.toordinal())
    lost_s = pd.Series(random.exponential(6, len(stop_times)).round())
    late_s = lost_s.groupby(stop_times["trip_id"]).cumsum()
    midnight = np.datetime64(day, "s")
    return pa.table(
        {
            "service_date": np.full(len(stop_times), np.datetime64(day)),
            "trip_id_performed": stop_times["trip_id"],
            "trip_stop_sequence": stop_times.groupby("trip_id").cumcount() + 1,
            "stop_id": stop_times["station_id"],
            "actual_arrival_time": midnight + (stop_times["arrive_s"] + late_s - lost_s).to_numpy(int),
            "actual_departure_time": midnight + (stop_times["leave_s"] + late_s).to_numpy(int),
        }
    )


def write_calls(path, stop_times, days):
    """Writes one CSV file, and returns its number of calls."""
    with csv.CSVWriter(
        path, day_of_calls(stop_times, days[0]).schema, write_options=csv.WriteOptions(quoting_style="none")
    ) as writer:
        for day in days:
            writer.write_table(day_of_calls(stop_times, day))
    return len(days) * len(stop_times)


def both_stages(workspace):
    """Returns the seconds of the whole process, of reading and of fitting, and the peak memory."""
    cost = run("env", "-C", workspace, sys.executable, "-c", BOTH_STAGES)
    return (
        cost.seconds,
        *(float(line.split()[1]) for line in cost.output.splitlines() if line.startswith("seconds")),
        cost.peak_gb,
    )


def measure(workspace, year, days_fitted):
    """Returns the medians for pyarrow and for a first reading of the year."""
    (workspace / "params.yaml").write_text(f"movements: {{days: {days_fitted}}}\nfit: {{country: none}}\n")
    runs = []
    for _ in range(REPEATS):
        year.touch()
        runs.append((run(sys.executable, "-c", PYARROW_SCRIPT, year).seconds, *both_stages(workspace)))
    return list(map(median, zip(*runs, strict=True)))


def row(name, pyarrow_s, whole_s, read_s, fit_s, peak_gb):
    return (
        name,
        *(f"{value:.1f}" for value in (pyarrow_s, whole_s, whole_s / pyarrow_s, read_s, fit_s)),
        f"{peak_gb:.2f}",
    )


if __name__ == "__main__":
    require_data()
    with tempfile.TemporaryDirectory() as scratch:
        workspace, folder = Path(scratch, "W"), DATA / "boston"
        run(TURNBACK, "init", workspace, "--gtfs", folder / boston.FEED, "--counts", folder / boston.COUNTS)
        (workspace / "run.yaml").write_text(f"format: 1\ndate: '{PLANNED_DAY}'\n")
        for stage in ("ingest", "network", "fit"):
            run("env", "-C", workspace, STAGE, stage)
        stop_times = read_network(Feed(folder / boston.FEED), PLANNED_DAY, NetworkSettings())[1].stop_times
        (movements := workspace / "data/raw/movements").mkdir()
        *days, last = (PLANNED_DAY - timedelta(before) for before in range(DAYS + 1, 0, -1))
        print(f"The year has {write_calls(year := movements / 'year.csv', stop_times, days):,} calls.\n")
        whole_year, by_default = measure(workspace, year, DAYS), measure(workspace, year, 60)
        write_calls(movements / "one-day.csv", stop_times, [last])
        rows = [
            row("A year, of which the default 60 days are fitted", *by_default),
            row("A year, of which all working days are fitted", *whole_year),
            row("One more day", by_default[0], *both_stages(workspace)),
        ]
        show(("", "pyarrow, s", "Turnback, s", "Ratio", "Reading, s", "Fitting, s", "GB"), rows)
