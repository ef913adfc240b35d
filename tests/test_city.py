import pandas as pd
from conftest import ROOT
from toy import contents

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
