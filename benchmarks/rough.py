"""The day planner's plans on rough days: over five seeds, on other kinds of rough day, and from night to night.

The judges are referee.py and rough_day.py, which come with the data and share no code with Turnback.
"""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import median

from measure import DATA, require_data, run, show
from quality import bengaluru_on, scores

from turnback.gtfs import export_gtfs
from turnback.model.change import change_figures
from turnback.pipeline.instance import auto_price
from turnback.pipeline.solve import make_plan
from turnback.settings import SolveSettings

CASE = DATA / "bengaluru"
SEEDS = range(5)
MANY_DAYS = 12
RATIOS = ("mean_wait_min", "p95_wait_min", "mean_wait_early_and_late_min")
HEADER = ("Mean wait", "95th percentile", "Early and late", "Left behind", "Left behind, published")
OTHER_DAYS = {
    "Walks of 90 s": ({"change_walk_s": 90}, {}),
    "Walks of 180 s": ({"change_walk_s": 180}, {}),
    "Half the spread of walks": ({}, {"walk_spread": 0.15}),
    "Twice the spread of walks": ({}, {"walk_spread": 0.6}),
    "Three times the hold-ups": ({}, {"hold_ups": 120}),
}
"""Changes to the judge's rules, and to those under its `rough_day`. The planner is not told of them."""


def judged(script, plan, instance, changes=({}, {}), options=()):
    """Returns a judge's verdict on a plan, under its own rules with some changes."""
    rules = json.loads((CASE / "rules.json").read_text()) | changes[0]
    rules["rough_day"] |= changes[1]
    with tempfile.TemporaryDirectory() as scratch:
        case = Path(scratch)
        for name in ("gtfs", "stationpair-hourly.parquet"):
            (case / name).symlink_to(CASE / name)
        (case / "rules.json").write_text(json.dumps(rules))
        (case / "plan.zip").write_bytes(export_gtfs(plan, instance.network, instance.day))
        command = (DATA.parent / script, case, instance.day, case / "plan.zip", *options)
        return json.loads(run(sys.executable, *command).output)


def figures_of(verdict):
    """Returns the columns of HEADER."""
    ratios = [round(verdict["plan_over_published"][key], 3) for key in RATIOS]
    return *ratios, *(round(verdict[timetable]["left_behind"]) for timetable in ("plan", "published"))


def over_seeds(day):
    """Prints a row for each seed, and the median and range. Returns the plan with the median wait."""
    instance, counted = bengaluru_on(day)
    plans, rows = [make_plan(instance, SolveSettings(seed=seed)).plan for seed in SEEDS], []
    for plan in plans:
        rough, punctual = (judged(script, plan, instance) for script in ("rough_day.py", "referee.py"))
        ours = scores(plan, instance, counted)
        agreement = [
            round(ours[own]["rough_day"]["mean_wait_min"] / rough[theirs]["mean_wait_min"], 3)
            for own, theirs in (("plan", "plan"), ("feed", "published"))
        ]
        ratios = [round(punctual["plan_over_published"][key], 3) for key in ("mean_wait_min", "train_km")]
        minutes = [round(rough[timetable]["mean_wait_min"], 2) for timetable in ("plan", "published")]
        worst_min = max(hour["longer_min"] for hour in ours["station_hours"]["worst"])
        rows.append((*figures_of(rough), *minutes, *ratios, len(punctual["plan"]["faults"]), *agreement, worst_min))
    summary = [f"{median(column)} ({min(column)} to {max(column)})" for column in zip(*rows, strict=True)]
    more = ("Min", "Min, published", "Punctual wait", "Train-km", "Faults", "Simulator over judge: plan", "and feed")
    show(
        (f"{day} August", *HEADER, *more, "Worst station-hour, min longer"),
        [*((seed, *row) for seed, row in zip(SEEDS, rows, strict=True)), ("Median", *summary)],
    )
    return plans[sorted(SEEDS, key=lambda seed: rows[seed][0])[len(SEEDS) // 2]]


def on_other_rough_days(plan, day):
    """Prints a plan's figures on days that are rough in other ways than it was planned for."""
    instance, _ = bengaluru_on(day)
    verdicts = {name: judged("rough_day.py", plan, instance, changes) for name, changes in OTHER_DAYS.items()}
    show(("", *HEADER), [(name, *figures_of(verdict)) for name, verdict in verdicts.items()])


def agreement_on_many_days(plan, day):
    """Prints the simulator's wait over the judge's. Each draws its own hold-ups, which matters less over many days."""
    instance, counted = bengaluru_on(day)
    theirs = judged("rough_day.py", plan, instance, options=("--days", MANY_DAYS))
    ours = scores(plan, replace(instance, roughness=replace(instance.roughness, days=MANY_DAYS)), counted)
    rows = []
    for own, other in (("plan", "plan"), ("feed", "published")):
        own_min, other_min = ours[own]["rough_day"]["mean_wait_min"], theirs[other]["mean_wait_min"]
        rows.append((other, own_min, other_min, f"{own_min / other_min:.3f}", round(theirs[other]["left_behind"])))
    show((f"{MANY_DAYS} days", "Simulator, min", "Judge, min", "Ratio", "Left behind, by the judge"), rows)


def night_after_night(first_day, last_day):
    """Prints how much each night keeps of the night before, and its simulated wait over that of a free plan."""
    in_force, rows = make_plan(bengaluru_on(first_day)[0], SolveSettings()).plan, []
    for day in range(first_day + 1, last_day + 1):
        instance, counted = bengaluru_on(day)
        tonight = replace(instance, in_force=in_force)
        tonight = replace(tonight, costs=replace(instance.costs, changed_trip=auto_price(tonight)))
        free, steady = (make_plan(variant, SolveSettings()).plan for variant in (instance, tonight))
        free_min, steady_min = (
            scores(plan, instance, counted)["plan"]["rough_day"]["mean_wait_min"] for plan in (free, steady)
        )
        kept, kept_free = change_figures(in_force, steady), change_figures(in_force, free)
        shares = [f"{share:.0%}" for share in (kept["trips_kept"], kept["blocks_kept"], kept_free["trips_kept"])]
        rows.append(
            (f"{day} August", "forecast" if counted is None else "counted", *shares, f"{steady_min / free_min:.3f}")
        )
        in_force = steady
    show(
        ("", "Journeys", "Trips kept", "With the same train", "Trips kept by a free plan", "Wait over a free plan's"),
        rows,
    )


if __name__ == "__main__":
    require_data()
    median_plan = over_seeds(12)
    on_other_rough_days(median_plan, 12)
    agreement_on_many_days(median_plan, 12)
    over_seeds(7)
    night_after_night(5, 7)
    night_after_night(12, 14)
