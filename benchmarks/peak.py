"""Compares the memory of two runs on Bengaluru: the network planner's morning peak, and the day planner's day."""

import tempfile
from pathlib import Path

from measure import DATA, TURNBACK, require_data, run, show

RUNS = {
    "The day planner, all day": (),
    "The network planner, 08:00 to 10:00": (
        *("--set", "solve.planner=network"),
        *("--set", 'solve.network.horizon=["08:00", "10:00"]'),
    ),
}


def whole_run(options):
    """Returns the time and memory of `turnback run` with these options, in a new workspace."""
    with tempfile.TemporaryDirectory() as scratch:
        workspace = Path(scratch, "workspace")
        run(TURNBACK, "init", workspace, "--example", "bengaluru", "--data", DATA / "bengaluru")
        return run(TURNBACK, "-C", workspace, "run", "--date", "2025-08-12", *options)


if __name__ == "__main__":
    require_data()
    costs = {name: whole_run(options) for name, options in RUNS.items()}
    first_gb = next(iter(costs.values())).peak_gb
    rows = [(name, f"{cost.peak_gb:.2f}", f"{cost.peak_gb / first_gb:.1f}") for name, cost in costs.items()]
    show(("", "GB", "Over the first"), rows)
