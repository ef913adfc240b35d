import json
import re

import pandas as pd
from conftest import ROOT
from manual import blocks, commands
from toy import BIN, contents, tool

from turnback.examples import city
from turnback.settings.file import commented_settings
from turnback.stages.day import run_file


def written(folder, seed):
    city.write_city(folder / "feed", folder / "counts", seed)
    return contents(folder)


def test_a_seed_fixes_the_city(tmp_path):
    assert written(tmp_path / "a", 0) == written(tmp_path / "b", 0) != written(tmp_path / "c", 1)


def test_the_city_has_two_weeks_of_counts_with_two_peaks(tmp_path):
    written(tmp_path, 0)
    days = sorted((tmp_path / "counts").iterdir())
    monday = pd.read_csv(days[0], parse_dates=["time"])
    hourly = monday.groupby(monday["time"].dt.hour)["count"].sum()
    assert len(days) == 14
    assert min(hourly[8], hourly[17]) > 1.5 * hourly[12]


def test_the_checkout_is_the_citys_workspace():
    assert (ROOT / "params.yaml").read_text() == commented_settings(city.SETTINGS, city.TITLE)
    assert (ROOT / "run.yaml").read_text() == run_file(None)


def test_the_readmes_first_command_works_twice_in_a_clone_and_shows_what_the_readme_says(
    repository, prefect_url, tmp_path
):
    """The README's second command runs these tests. The packages that make would install are those of the tests."""
    assert commands("README") == [["make", "run"], ["make", "test"]]
    tool("git", "clone", repository, tmp_path, cwd=repository)
    options = (f"BIN={BIN}", "--old-file=.venv/installed", f"PREFECT_API_URL={prefect_url}")
    first, second = (tool(*commands("README")[0], *options, cwd=tmp_path) for _ in range(2))
    assert "Everything is up to date" in second
    ratios = json.loads((tmp_path / "results/metrics.json").read_text())["plan_over_feed"]["rough_day"]
    assert ratios["mean_wait_min"] < 0.85
    assert ratios["mean_wait_early_and_late_min"] <= 1.02  # By waiting alone, it would be about 1.5.
    assert "up to date" in tool("dvc", "status", cwd=tmp_path)
    assert tool("git", "diff", "--name-only", cwd=tmp_path) == ""
    # The figures may differ on another kind of processor.
    assert without_figures(blocks("README", "text")[0]) in without_figures(first)


def without_figures(text):
    return " ".join(re.sub(r"\(\S+ to \S+\)|[-+]?\d[\d,.]*%?", "", text).split())
