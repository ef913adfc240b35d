"""Whole runs with the day planner, beside one call of the referee with a plan, and the report beside a trivial page."""

import json
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import plotly.graph_objects as go
from measure import DATA, TURNBACK, best_seconds, require_data, run, show
from playwright.sync_api import sync_playwright

from turnback.model import Instance, Plan
from turnback.simulate import forecast_passengers
from turnback.simulate.rough_days import simulate_rough_days

DAY = "2025-08-12"
BENGALURU = ("--example", "bengaluru", "--data", DATA / "bengaluru")
RUNS = {
    "Bengaluru, a machine's first run": (BENGALURU, ("--date", DAY)),
    **{
        f"Bengaluru, quick, run {number}": (BENGALURU, ("--date", DAY, "--set", "solve.effort=quick"))
        for number in range(1, 6)
    },
    **{f"Bengaluru, normal, run {number}": (BENGALURU, ("--date", DAY)) for number in range(1, 5)},
    "Bengaluru, normal": (BENGALURU, ("--date", DAY)),
    "Bengaluru, thorough": (BENGALURU, ("--date", DAY, "--set", "solve.effort=thorough")),
    "Bengaluru, fewest train-km": (BENGALURU, ("--date", DAY, "--set", "solve.goal=train-km")),
    "The generated city": (("--example", "city"), ()),
}
FIGURES = ("mean_wait_min", "train_km", "left_behind", "passenger_hours_over_comfort", "stranded")


def referee(workspace):
    return run(sys.executable, DATA.parent / "referee.py", DATA / "bengaluru", DAY, workspace / "results/gtfs.zip")


def whole_runs(folder):
    """The first compiles the kernels and sets up Prefect's database. The others find both."""
    caches, rows, verdicts = {name: str(folder / "cache") for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}, [], {}
    for name, (init_options, run_options) in RUNS.items():
        run(TURNBACK, "init", folder / name, *init_options)
        cost, scores = run(TURNBACK, "-C", folder / name, "run", *run_options, **caches), ["", "", "", ""]
        if init_options is BENGALURU:
            judge = referee(folder / name)
            verdict = verdicts[name] = json.loads(judge.output)
            scores = [
                *verdict["plan_over_published"].values(),
                verdict["plan"]["left_behind"],
                len(verdict["plan"]["faults"]),
            ]
        rows.append(
            (name, f"{cost.seconds:.1f}", f"{cost.seconds / judge.seconds:.2f}", f"{cost.peak_gb:.2f}", *scores)
        )
    rows.append(("The referee", f"{judge.seconds:.1f}", 1, f"{judge.peak_gb:.2f}", "", "", "", ""))
    day_s = rough_day_s(folder / "Bengaluru, normal")
    rows.append(("One rough day", f"{day_s:.2f}", f"1/{judge.seconds / day_s:.0f}", *[""] * 5))
    show(("", "Seconds", "Over the referee's", "GB", "Wait", "Train-km", "Left behind", "Faults"), rows)
    return verdicts["Bengaluru, normal"]


def rough_day_s(workspace):
    instance, plan = Instance.load(workspace / "data/instance"), Plan.load(workspace / "data/solution/plan")
    passengers, one_day = forecast_passengers(instance, seed=0), replace(instance.roughness, days=1)
    limits = instance.rules.limits
    return best_seconds(lambda: simulate_rough_days(plan, instance.network, passengers, limits, one_day, seed=0))


def page_loads(report, trivial):
    """Until every chart is drawn, each time in a new browser context."""
    go.Figure(go.Scatter(x=[0, 1], y=[0, 1])).write_html(trivial, post_script="document.body.dataset.ready = ''")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )

        def load(file):
            pages = [browser.new_page() for _ in range(5)]
            seconds = best_seconds(
                lambda: (page := pages.pop()).goto(file.as_uri()) and page.wait_for_selector("body[data-ready]")
            )
            return file.stat().st_size / 1e6, seconds

        loads = {"One trivial Plotly chart": load(trivial), "Bengaluru's report": load(report)}
    least_s = loads["One trivial Plotly chart"][1]
    show(
        ("", "MB", "Seconds", "Over the first"),
        [(name, f"{mb:.1f}", f"{s:.2f}", f"{s / least_s:.1f}") for name, (mb, s) in loads.items()],
    )


def main(folder):
    theirs, workspace = whole_runs(folder), folder / "Bengaluru, normal"
    ours = json.loads(run(TURNBACK, "-C", workspace, "evaluate", "results/gtfs.zip", "--json").output)
    columns = (theirs["plan"], theirs["published"], ours["plan"], ours["feed"])
    show(
        ("", "referee: plan", "referee: published", "simulator: plan", "simulator: published"),
        [(figure, *(f"{column[figure]:,}" for column in columns)) for figure in FIGURES],
    )
    page_loads(workspace / "results/report.html", folder / "trivial.html")


if __name__ == "__main__":
    require_data()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
