"""Turnback, installed outside the checkout. The dependencies are those that the tests run with."""

import os
import shutil
import subprocess
import sys

import pytest
from toy import contents, small_metro, turnback

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture(scope="module")
def from_wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, repository)
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", folder / "site", *folder.glob("*.whl"))
    return folder / "site"


def test_a_wheel_and_a_git_url_install_all_of_the_source_under_one_name(repository, from_wheel, tmp_path):
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", tmp_path, f"git+{repository.as_uri()}")
    source = contents(repository / "turnback") | {
        f"{folder}/{name}": content
        for folder in ("stages", "flows")
        for name, content in contents(repository / folder).items()
    }
    assert contents(tmp_path / "turnback") == contents(from_wheel / "turnback") == source
    assert {path.name for path in tmp_path.iterdir() if not path.name.endswith(".dist-info")} == {"bin", "turnback"}


def test_init_and_run_work_from_the_wheel(from_wheel, lend_kernels, tmp_path):
    site = shutil.copytree(from_wheel, tmp_path / "site")
    lend_kernels(site / "turnback")
    lent = set(site.rglob("*.nbi"))
    installed = {"command": site / "bin/turnback", "cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    feed, counts = small_metro(tmp_path)
    assert turnback("init", "W", "--gtfs", feed, "--counts", counts, **installed).returncode == 0
    result = turnback("-C", "W", "run", "--set", "solve.moves_per_trip=100", **installed)
    assert (result.returncode, result.stderr) == (0, "")
    assert (tmp_path / "W/results/report.html").exists()
    assert set(site.rglob("*.nbi")) > lent, "the installed code ran, and not the checkout's"
