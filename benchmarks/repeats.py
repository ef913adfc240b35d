"""What repeating timetables cost on Bengaluru's Purple and Green lines. Give seeds as arguments to run those."""

import sys
from dataclasses import replace

from measure import require_data, show
from quality import bengaluru_on

from turnback.gtfs.repeats import read_repeats
from turnback.pipeline.solve import make_plan
from turnback.settings import RuleSettings, SolveSettings

CASES = {
    "Every 30 min, from 10:00 to 16:00": [(30, "10:00", "16:00")],
    "Every 30 min, in each peak and at midday": [
        (30, "08:00", "11:00"),
        (30, "12:00", "16:00"),
        (30, "17:00", "20:00"),
    ],
}


def row(name, instance, seed):
    """Returns the table's row for one case and seed."""
    entries = [{"every_min": every, "lines": ["purple", "green"], "hours": hours} for every, *hours in CASES[name]]
    rules = instance.rules
    repeats = read_repeats(RuleSettings(repeats=entries).repeats, instance.network, rules.limits.core_hours_s, ())
    repeating = replace(instance, rules=replace(rules, repeats=repeats))
    solution = make_plan(repeating, SolveSettings(seed=seed))
    figures = (
        f"{solution.record.estimates[f'{figure}_{which}_repeats']:{style}}"
        for figure, style in (("mean_wait_min", ".2f"), ("left_behind", ",.0f"))
        for which in ("with", "without")
    )
    return name, seed, *figures


if __name__ == "__main__":
    require_data()
    bengaluru, _ = bengaluru_on(12)
    rows = (row(name, bengaluru, int(seed)) for name in CASES for seed in sys.argv[1:] or range(3))
    show(("", "Seed", "Mean wait, min", "Without repeats", "Left behind", "Without repeats"), rows)
