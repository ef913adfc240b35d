"""Follows each worked example of docs/extending.md on a copy of the source, and runs the installed result."""

import json
import os
import re
import shlex
import subprocess
import sys

import pytest
from conftest import ROOT
from toy import HOUR, tool, turnback

from turnback.model import Plan


def follow(heading, source):
    """Makes the changes under a heading of the page, and returns the commands that the page then gives."""
    text = (ROOT / "docs/extending.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    commands = []
    for language, first_line, rest in re.findall(r"^```(\w+)\n(.*?)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "sh":
            commands += map(shlex.split, [first_line, *rest.splitlines()])
        elif language == "python":
            (file := source / first_line.removeprefix("# ")).parent.mkdir(exist_ok=True)
            file.write_text(rest)
        else:
            file, lines = source / first_line.removeprefix("--- "), rest.splitlines(keepends=True)
            old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
            assert file.read_text().count(old) == 1, f"{file.name} does not have, once:\n{old}"
            file.write_text(file.read_text().replace(old, new))
    return commands


@pytest.fixture
def extended(repository, workspace, prefect_url, lend_kernels, tmp_path):
    """Follows an example, and returns a function that runs the changed Turnback beside the workspace W."""

    def extend(heading):
        source, site = tmp_path / "source", tmp_path / "site"
        tool("git", "clone", repository, source, cwd=tmp_path)
        commands = follow(heading, source)
        tool("ruff", "check", cwd=source)
        install = ["install", "--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--no-compile", "--target"]
        subprocess.run([sys.executable, "-m", "pip", *install, site, source], check=True, capture_output=True)
        lend_kernels(site / "turnback")
        variables = {"PYTHONPATH": str(site), "PREFECT_API_URL": prefect_url, "PREFECT_HOME": str(tmp_path / "prefect")}

        def run(*arguments):
            return turnback(*arguments, command=site / "bin/turnback", cwd=tmp_path, env=os.environ | variables)

        for _, *arguments in commands:
            result = run(*arguments)
            assert (result.returncode, result.stderr) == (0, "")
        return run

    return extend


def test_the_added_planner_keeps_the_feeds_trips_and_gives_them_trains(extended, workspace):
    extended("Adding a planner")
    metrics = json.loads((workspace / "results/metrics.json").read_text())
    assert metrics["plan_over_feed"]["mean_wait_min"] == 1
    assert (metrics["plan"]["faults"], metrics["feed"]["trains"]) == (0, None)
    assert metrics["plan"]["trains"] > 0
    assert json.loads((workspace / "results/solve.json").read_text())["record"]["planner"] == "blocks"


def test_the_added_rule_is_kept_by_the_new_plan_and_broken_by_the_old(extended, workspace, tmp_path):
    (old := tmp_path / "old.zip").write_bytes((workspace / "results/gtfs.zip").read_bytes())
    run = extended("Adding a rule")
    assert {fault["rule"] for fault in json.loads(run("-C", "W", "evaluate", old, "--json").stdout)["faults"]} == {
        "early_headway"
    }
    moves = Plan.load(workspace / "results/tables").moves().sort_values("leave_s")
    gaps_s = -moves.groupby(["from_station", "to_station"])["leave_s"].diff(-1)
    assert gaps_s[moves["leave_s"] < 7 * HOUR].min() >= 1080
