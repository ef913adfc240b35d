"""Whole runs on Bengaluru, 12 August: the network planner, and the day planner with and without a crowd."""

import json
import tempfile
from pathlib import Path

from measure import DATA, TURNBACK, require_data, run, show

NETWORK, PEAK = "solve.planner=network", 'solve.network.horizon=["08:00", "10:00"]'
RUNS = {
    "The day planner": (),
    "The network planner": (NETWORK,),
    "From 08:00 to 10:00": (NETWORK, PEAK),
    "That, with the paper's objective": (NETWORK, PEAK, "solve.network.objective=paper"),
    "The day planner, with a crowd": ('fit.events=[{station: Cubbon Park, time: "21:00", passengers: 30000}]',),
}


def whole_run(name):
    """Returns the table's row for `turnback run` with these settings, in a new workspace."""
    with tempfile.TemporaryDirectory() as scratch:
        workspace = Path(scratch, "workspace")
        run(TURNBACK, "init", workspace, "--example", "bengaluru", "--data", DATA / "bengaluru")
        options = [f"--set={setting}" for setting in RUNS[name]]
        cost = run(TURNBACK, "-C", workspace, "run", "--date", "2025-08-12", "--json", *options)
    plan, feed = (json.loads(cost.output)[key] for key in ("plan", "feed"))
    return (
        name,
        *(
            f"{one['mean_wait_min']:.2f}, {other['mean_wait_min']:.2f}"
            for one, other in ((plan["rough_day"], feed["rough_day"]), (plan, feed))
        ),
        f"{plan['rough_day']['left_behind']:,}, {feed['rough_day']['left_behind']:,}",
        f"{plan['trains']}, {feed['trains_needed']}",
        f"{plan['train_km'] / feed['train_km']:.3f}",
        ", ".join(plan["only_reported"]) or "none",
        f"{cost.seconds:.0f}",
        f"{cost.peak_gb:.2f}",
    )


if __name__ == "__main__":
    require_data()
    figures = ("Wait on rough days", "Punctual", "Left behind", "Trains", "Train-km", "Rules broken", "Seconds", "GB")
    show(("", *figures), map(whole_run, RUNS))
