"""Whole runs on other networks with the default settings, as a new user makes them, beside one call of the referee.

Give names of networks as arguments to run only those.
"""

import json
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from statistics import median

import gtfs_guru
import numpy as np
from measure import DATA, TURNBACK, require_data, run, show

from turnback.examples import bart
from turnback.gtfs import Feed, read_network
from turnback.settings import NetworkSettings

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from generated import generated_demand, subway

BART_DAY, GENERATED_DAY = date(2018, 7, 11), date(2030, 3, 5)
NETWORKS = {
    "BART": (DATA / "bart" / bart.FEED, DATA / "bart" / bart.COUNTS, BART_DAY),
    "Boston": (DATA / "boston/gtfs", DATA / "boston/gates.csv.gz", date(2014, 2, 11)),
    "Caltrain": (DATA / "feeds/caltrain.zip", 60_000, BART_DAY),
    "São Paulo": (DATA / "feeds/sao-paulo.zip", 2_000_000, GENERATED_DAY),
    "A generated subway": (subway, 4_000_000, GENERATED_DAY),
}
"""The feed or its generator, the counts or a number of journeys to generate, and the day to plan."""


def write_generated_journeys(feed, journeys, day, file):
    """Writes whole journeys by hour of entry, for the day before the planned one."""
    flows = generated_demand(read_network(Feed(feed), day, NetworkSettings())[0], journeys).flows()
    hours = (flows["end_s"] - flows["start_s"]) // 3600
    flows = flows.assign(expected=flows["passengers"] / hours).loc[flows.index.repeat(hours)]
    flows = flows.assign(
        date=str(day - timedelta(days=1)),
        entry_hour=flows["start_s"] // 3600 + flows.groupby(level=0).cumcount(),
        journeys=np.random.default_rng(0).poisson(flows["expected"]),
    )
    flows.query("journeys > 0")[["date", "entry_hour", "origin", "destination", "journeys"]].to_parquet(
        file, index=False
    )


def referee_s(folder):
    """Returns the median time of three calls of the referee, each on a plan for Bengaluru."""
    run(TURNBACK, "init", folder, "--example", "bengaluru", "--data", DATA / "bengaluru")
    run(TURNBACK, "-C", folder, "run", "--date", "2025-08-12", "--set", "solve.effort=quick")
    call = (sys.executable, DATA.parent / "referee.py", DATA / "bengaluru", "2025-08-12", folder / "results/gtfs.zip")
    return median(run(*call).seconds for _ in range(3))


def whole_run(name, folder, call_s):
    """Returns the table's row for one network."""
    feed, counts, day = NETWORKS[name]
    folder.mkdir()
    if callable(feed):
        feed().write(folder / "feed", folder / "unused")
        feed = folder / "feed"
    if isinstance(counts, int):
        write_generated_journeys(feed, counts, day, folder / "journeys.parquet")
        counts = folder / "journeys.parquet"
    run(TURNBACK, "init", folder / "W", "--gtfs", feed, "--counts", counts)
    cost = run(TURNBACK, "-C", folder / "W", "run", "--date", day, "--json")
    metrics = json.loads(cost.output)
    plan, feed, ratios = (metrics[key] for key in ("plan", "feed", "plan_over_feed"))
    waits = ratios["rough_day"]["mean_wait_min"], ratios["mean_wait_min"], ratios["rough_day"]["p95_wait_min"]
    return (
        name,
        plan["trips"],
        *(f"{ratio:.3f}" for ratio in (*waits, ratios["train_km"])),
        f"{plan['trains']} / {feed['trains_needed']}",
        *(f"{plan['rough_day'][key]:,} / {feed['rough_day'][key]:,}" for key in ("left_behind", "stranded")),
        f"{cost.seconds / call_s:.1f}",
        f"{cost.peak_gb:.2f}",
        len(gtfs_guru.validate(str(folder / "W/results/gtfs.zip")).errors()),
    )


if __name__ == "__main__":
    require_data()
    with tempfile.TemporaryDirectory() as scratch:
        call_s = referee_s(Path(scratch, "referee"))
        print(f"One call of the referee takes {call_s:.1f} s.\n")
        figures = ("Trips", "Wait", "Punctual wait", "95%", "Train-km", "Trains", "Left behind", "Stranded")
        rows = (whole_run(name, Path(scratch, name), call_s) for name in sys.argv[1:] or NETWORKS)
        show(("", *figures, "Referee calls", "GB", "Validator errors"), rows)
