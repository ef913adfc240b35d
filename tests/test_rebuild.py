"""A run's recorded environment, and audits in it. They use uv, and the package index if uv's cache falls short."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from contextlib import chdir
from importlib.metadata import version
from pathlib import Path

import pytest
from conftest import ROOT
from forked import as_json
from toy import BIN, contents, tool, turnback

from turnback.errors import InputError
from turnback.flows.history.rebuild import rebuild
from turnback.flows.history.runs import find_run
from turnback.flows.history.source import build_source
from turnback.flows.history.stored import open_run
from turnback.flows.history.uv import find_uv
from turnback.flows.workspace import git

RUN = "plan-2030-03-07-1"
UV_CACHE = subprocess.run([BIN / "uv", "cache", "dir"], capture_output=True, text=True, check=True).stdout.strip()
"""The user's, which `make` has filled with the libraries. It is asked for before the tests get a cache of their own."""


@pytest.fixture(scope="module", autouse=True)
def warm_cache(cache_home):
    cache_home.mkdir(exist_ok=True)
    Path(UV_CACHE).mkdir(parents=True, exist_ok=True)
    (cache_home / "uv").symlink_to(UV_CACHE)


def unpacked(name, folder):
    with tarfile.open(ROOT / "tests/releases" / name) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def old_repository(tmp_path_factory):
    """A repository with the source of 0.1.0 under the tag `released`, and a later commit that changes the code."""
    folder = unpacked("0.1.0-source.tar.xz", tmp_path_factory.mktemp("source"))
    with chdir(folder):
        for step in (["init"], ["add", "."], ["commit", "-m", "Release"], ["tag", "released"]):
            git.git(*step)
        with Path("stages/export.py").open("a") as file:
            file.write("\n\ndef run():\n    layout.GTFS.write_text('Not a feed.')\n")
        git.git("commit", "--all", "-m", "Change the export")
    return folder


def environment_in(workspace):
    with chdir(workspace):
        files = git.files_of(RUN)
    manifest = json.loads(files["environment/environment.json"])
    return manifest, zipfile.ZipFile(io.BytesIO(files[manifest["wheel"]]))


def retag(workspace, change):
    with chdir(workspace):
        files, message = git.files_of(RUN), git.git("log", "-1", "--format=%B", RUN).decode()
        change(files)
        git.git("tag", "--delete", RUN)
        git.tag_files(RUN, files, message)


def test_a_tag_holds_the_checkouts_three_folders_as_one_package(first_run, repository):
    wheel = environment_in(first_run[0])[1]
    packed = {name: wheel.read(name) for name in wheel.namelist() if ".dist-info/" not in name}
    places = {"turnback": "turnback", "stages": "turnback/stages", "flows": "turnback/flows"}
    assert packed == {
        f"{place}/{name}": content
        for folder, place in places.items()
        for name, content in contents(repository / folder).items()
    }


def test_a_tag_pins_what_turnback_needs_and_says_nothing_of_the_machine(first_run):
    manifest, wheel = environment_in(first_run[0])
    pins = manifest["distributions"]
    assert (manifest["format"], manifest["python"]) == (1, sys.version.split()[0])
    # Turnback names NumPy. Jinja needs MarkupSafe, and Prefect needs h2 through an extra of httpx.
    assert all(pins[name] == version(name) for name in ("numpy", "markupsafe", "h2"))
    assert not pins.keys() & {"pytest", "moto", "turnback"}
    described = json.dumps(manifest) + "".join(wheel.read(n).decode() for n in wheel.namelist() if ".dist-info/" in n)
    assert not re.search(f"://|{re.escape(str(ROOT))}|{re.escape(sys.prefix)}", described)


def test_a_run_repeats_in_its_rebuilt_environment_and_one_that_does_not_is_told_apart(workspace, lend_kernels):
    with chdir(workspace), open_run(find_run(RUN)) as stored:
        folder = rebuild(stored, None).folder
    lend_kernels(package := next(folder.glob("lib/*/site-packages/turnback")))
    tool("uv", "pip", "check", "--python", folder, cwd=workspace)
    shown = as_json("-C", workspace, "audit", RUN, "--rebuild", "--quick")
    assert shown["verdict"] == {"record": "intact", "own_environment": "repeats", "today": "unchanged"}
    assert (shown["first_difference"], shown["rebuilt"]["unlike_the_run"]) == (None, [])
    assert shown["rebuilt"]["folder"] == str(folder)
    assert list(package.glob("stages/__pycache__/simulate.*")), "the recorded code ran, and not the checkout's"

    retag(workspace, lambda files: files.update({"params.yaml": b"simulate: {seed: 1}"}))
    shown = as_json("-C", workspace, "audit", RUN, "--rebuild", "--quick")
    assert (shown["first_difference"], shown["verdict"]["own_environment"]) == ("simulate", "does not repeat")
    assert "does not repeat in its own environment" in Path(shown["report"]).read_text()


def test_a_plan_of_the_first_release_audits_to_the_byte(old_repository, tmp_path):
    """Its kernels are compiled without optimising, which for the small metro is much quicker.

    It was made on a processor without AVX-512, whose arithmetic same_arithmetic.py asks for.
    """
    workspace, source = unpacked("0.1.0.tar.xz", tmp_path / "W"), f"git+{old_repository.as_uri()}@released"
    result = turnback("-C", workspace, "audit", RUN, "--source", source, "--json", env=os.environ | {"NUMBA_OPT": "0"})
    shown = json.loads(result.stdout)
    assert (result.returncode, result.stderr, shown["first_difference"]) == (0, "", None)
    assert {"solve", "report", "publish"} < shown["checks"].keys()
    assert shown["verdict"] == {"record": "intact", "own_environment": "repeats", "today": "another plan"}
    # The stored run is from a few commits before the release. The second hash is that of a checkout of the release.
    assert ["turnback's code", "aa13d84b2c41", "8d0d8a9a6f91"] in shown["rebuilt"]["unlike_the_run"]


def test_other_code_than_the_runs_is_named_and_proves_nothing(command, old_repository, tmp_path):
    with (source := shutil.copytree(old_repository, tmp_path / "source")).joinpath("stages/simulate.py").open("w") as f:
        f.write("raise SystemExit('error: No simulator.')")
    before = contents(source)
    result = command("-C", unpacked("0.1.0.tar.xz", tmp_path / "W"), "audit", RUN, "--quick", "--source", source)
    assert (result.returncode, result.stderr, contents(source)) == (1, "", before)
    for words in ("is not the code that made the run", "say nothing against the run", "It fails now: No simulator."):
        assert words in result.stdout


@pytest.mark.parametrize("damage", ["changed", "missing", "no record"])
def test_a_damaged_tag_is_told_apart_and_its_code_is_not_run(command, workspace, damage):
    wheel = environment_in(workspace)[0]["wheel"]
    changes = {
        "changed": lambda files: files.update({wheel: files[wheel] + b" "}),
        "missing": lambda files: files.pop(wheel),
        "no record": lambda files: files.pop("record.json"),
    }
    retag(workspace, changes[damage])
    shown = as_json("-C", workspace, "audit", RUN, "--rebuild")
    assert shown["verdict"] == {"record": "damaged", "own_environment": "not tried", "today": "not tried"}
    assert (shown["first_difference"], shown["rebuilt"]) == ("stored files", None)


def test_a_run_of_the_first_release_needs_its_source(command, tmp_path):
    result = command("-C", unpacked("0.1.0.tar.xz", tmp_path), "audit", RUN, "--rebuild")
    assert (result.returncode, "Name that release with --source" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("source", "words"),
    [("{}/nowhere", "it is not found"), ("{}/stages", "this is no source"), ("{}@0000000", "has no commit 0000000")],
)
def test_a_wrong_source_is_bad_input(old_repository, tmp_path, source, words):
    with pytest.raises(InputError, match=words):
        build_source(source.format(old_repository), tmp_path)


def test_without_uv_the_error_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"needs uv.*\[audit\]"):
        find_uv()
