"""Ingest on generated taps, beside pyarrow streaming the same CSV; and adding one day to a year of counts."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from measure import TURNBACK, run, show
from pyarrow import csv

from turnback.examples.case import Case, Route

STATIONS = [f"Station {number}" for number in range(80)]
STAGE = TURNBACK.with_name("turnback-stage")
STREAM = "import sys, pyarrow.csv\nfor batch in pyarrow.csv.open_csv(sys.argv[1]): pass"


def day_of_taps(day, taps):
    """Each journey is an entry and an exit, in order of time. A card makes two journeys or so."""
    random, journeys = np.random.default_rng(day), taps // 2
    enter_s = random.normal(random.choice([30_000, 47_000, 65_000], journeys), 5000).clip(19_000, 84_000).astype(int)
    time_s = np.r_[enter_s, enter_s + random.integers(300, 3600, journeys)] + (22_000 + day) * 86_400
    card, order = np.tile(random.integers(journeys // 2, size=journeys) * 7919 + 10**11, 2), np.argsort(time_s)
    station = (len(STATIONS) * random.random(taps) ** 1.5).astype(int)
    columns = {
        "token_id": card[order],
        "event_timestamp": time_s[order].astype("M8[s]"),
        "stop_id": pa.array(STATIONS).take(station),
        "fare_action": pa.array(["Enter", "Exit"]).take((order >= journeys) * 1),
    }
    return pa.table(columns)


def write_taps(path, days, taps):
    options = csv.WriteOptions(quoting_style="none")
    with csv.CSVWriter(path, day_of_taps(0, 10).schema, write_options=options) as writer:
        for day in days:
            writer.write_table(day_of_taps(day, taps))


def make_workspace(folder):
    route = Route(STATIONS, [90] * 79, [30] * 78, range(18_000, 86_400, 1800))
    places = {name: (at, 0) for at, name in enumerate(STATIONS)}
    case = Case("Generated", places, {"line": route}, pd.DataFrame({"start_s": []}), {})
    case.write(folder / "data/raw/feed", folder)
    (folder / "data/raw/counts").mkdir()
    (folder / "params.yaml").write_text("")
    return folder / "data/raw/counts"


def ingest(folder):
    return run("env", "-C", folder, STAGE, "ingest")


def main(scratch):
    rows = []
    for days in (1, 5, 50):
        folder = scratch / str(days)
        taps = make_workspace(folder) / "taps.csv"
        write_taps(taps, range(days), 10**6)
        stream, cost = run(sys.executable, "-c", STREAM, taps), ingest(folder)
        figures = (stream.seconds, cost.seconds, cost.seconds / stream.seconds)
        rows.append((f"{days} million", *(f"{figure:.1f}" for figure in figures), f"{cost.peak_gb:.2f}"))
        taps.unlink()
    # The first only compiles the kernels.
    show(("Taps", "pyarrow, s", "Ingest, s", "Ratio", "GB"), rows[1:])

    counts = make_workspace(scratch / "year")
    for day in range(365):
        write_taps(counts / f"{day}.csv", [day], 50_000)
    year = ingest(scratch / "year")
    write_taps(counts / "365.csv", [365], 50_000)
    more = ingest(scratch / "year")
    show(("A year of daily files, s", "One day more, s"), [(f"{year.seconds:.1f}", f"{more.seconds:.1f}")])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
