"""Times the stage `ingest` on generated taps against pyarrow reading the same CSV, and on one day added to a year."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from measure import TURNBACK, run, show
from pyarrow import csv

from turnback.examples.case import Case, CaseLine

STATIONS = [f"Station {number}" for number in range(80)]
STAGE = TURNBACK.with_name("turnback-stage")
PYARROW_SCRIPT = "import sys, pyarrow.csv\nfor batch in pyarrow.csv.open_csv(sys.argv[1]): pass"


def day_of_taps(day, taps):
    """Returns a day's taps in order of time. Each journey is an entry and an exit, and a card makes about two."""
    random = np.random.default_rng(day)
    journeys = taps // 2
    enter_s = random.normal(random.choice([30_000, 47_000, 65_000], journeys), 5000).clip(19_000, 84_000).astype(int)
    time_s = np.r_[enter_s, enter_s + random.integers(300, 3600, journeys)] + (22_000 + day) * 86_400
    card = np.tile(random.integers(journeys // 2, size=journeys) * 7919 + 10**11, 2)
    order = np.argsort(time_s)
    station = (len(STATIONS) * random.random(taps) ** 1.5).astype(int)
    columns = {
        "token_id": card[order],
        "event_timestamp": time_s[order].astype("M8[s]"),
        "stop_id": pa.array(STATIONS).take(station),
        "fare_action": pa.array(["Enter", "Exit"]).take((order >= journeys).astype(int)),
    }
    return pa.table(columns)


def write_taps(path, days, taps):
    """Writes one CSV file with `taps` taps on each of the days."""
    options = csv.WriteOptions(quoting_style="none")
    with csv.CSVWriter(path, day_of_taps(0, 10).schema, write_options=options) as writer:
        for day in days:
            writer.write_table(day_of_taps(day, taps))


def make_workspace(folder):
    """Writes a workspace with the feed of one line, and returns its empty folder of counts."""
    route = CaseLine(STATIONS, [90] * 79, [30] * 78, range(18_000, 86_400, 1800))
    positions = {name: (at, 0) for at, name in enumerate(STATIONS)}
    case = Case("Generated", positions, {"line": route}, pd.DataFrame({"start_s": []}), {})
    case.write(folder / "data/raw/feed", folder)
    (folder / "data/raw/counts").mkdir()
    (folder / "params.yaml").write_text("")
    return folder / "data/raw/counts"


def time_ingest(folder):
    """Runs the stage in the workspace, and returns its time and its peak memory."""
    return run("env", "-C", folder, STAGE, "ingest")


def main(scratch):
    """Prints the two tables of the benchmark."""
    rows = []
    for days in (1, 5, 50):
        folder = scratch / str(days)
        taps = make_workspace(folder) / "taps.csv"
        write_taps(taps, range(days), 10**6)
        pyarrow_run = run(sys.executable, "-c", PYARROW_SCRIPT, taps)
        ingest_run = time_ingest(folder)
        figures = (pyarrow_run.seconds, ingest_run.seconds, ingest_run.seconds / pyarrow_run.seconds)
        rows.append((f"{days} million", *(f"{figure:.1f}" for figure in figures), f"{ingest_run.peak_gb:.2f}"))
        taps.unlink()
    # The first row is left out, because that run compiles the kernels.
    show(("Taps", "pyarrow, s", "Ingest, s", "Ratio", "GB"), rows[1:])

    counts = make_workspace(scratch / "year")
    for day in range(365):
        write_taps(counts / f"{day}.csv", [day], 50_000)
    whole_year = time_ingest(scratch / "year")
    write_taps(counts / "365.csv", [365], 50_000)
    one_day_more = time_ingest(scratch / "year")
    show(
        ("A year of daily files, s", "One day more, s"), [(f"{whole_year.seconds:.1f}", f"{one_day_more.seconds:.1f}")]
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
