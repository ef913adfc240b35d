import json
import shutil

import pandas as pd
from conftest import ROOT
from manual import commands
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


def test_the_readmes_first_command_plans_the_city_and_plain_dvc_agrees(prefect_url, tmp_path):
    """Its second command runs these tests. The packages that it would install are those that they run with."""
    assert commands("README") == [["make", "run"], ["make", "test"]]
    for name in (
        "Makefile",
        "params.yaml",
        "run.yaml",
        "dvc.yaml",
        "data/dvc.yaml",
        "data/in-force.zip",
        ".dvc/config",
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    params = tmp_path / "params.yaml"
    params.write_text(params.read_text().replace('effort: "normal"', "effort: quick"))
    tool("git", "init", cwd=tmp_path)
    options = (f"BIN={BIN}", "--old-file=.venv/installed", f"PREFECT_API_URL={prefect_url}")
    assert "This is run" in tool(*commands("README")[0], *options, cwd=tmp_path)
    assert json.loads((tmp_path / "results/metrics.json").read_text())["plan_over_feed"]["mean_wait_min"] < 0.9
    assert "up to date" in tool("dvc", "status", cwd=tmp_path)
