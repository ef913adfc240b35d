"""The undocumented parts of libraries that Turnback relies on. A failure here names the library that has changed."""

import hashlib
import importlib
import inspect
import subprocess
import sys
import tomllib
from contextlib import chdir
from importlib.metadata import version

import cvxpy as cp
import dvc.utils.serialize._yaml
import dvc.utils.strictyaml
import numba
import numpy as np
import pytest
from conftest import ROOT
from packaging.requirements import Requirement
from packaging.version import Version
from toy import small_metro, tool

from turnback.flows.server import prefect_internals
from turnback.flows.workspace import dvc_internals
from turnback.planners.common.highs import Programme
from turnback.support.compiled import kernel


@pytest.mark.parametrize("library", ["cvxpy", "dvc", "numba", "prefect"])
def test_the_next_minor_release_of_each_is_not_accepted_untested(library):
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    (accepted,), tested = (need.specifier for need in listed if need.name == library), Version(version(library))
    assert tested in accepted
    assert f"{tested.major}.{tested.minor + 1}" not in accepted


def test_cvxpys_matrices_hold_the_problem_and_take_back_its_solution():
    """By hand: the binary is 1, the integers are 2 and 1, and the reals are at their lower bounds."""
    whole, is_on = cp.Variable(2, integer=True), cp.Variable(boolean=True)
    real = cp.Variable((2, 3), bounds=[np.arange(6.0).reshape(2, 3), 9])
    constraints = [whole[0] >= 1.5, cp.sum(whole) == 3]
    problem = cp.Problem(cp.Minimize(whole[0] - is_on + cp.sum(real) + 100), constraints)
    programme = Programme(problem)
    assert programme.solve().objective == pytest.approx(2 - 1 + 15 + 100)
    assert programme.values(programme.columns(real)).tolist() == [[0, 1, 2], [3, 4, 5]]
    programme.give_values()
    assert (whole.value.tolist(), is_on.value, problem.value) == ([2, 1], 1, pytest.approx(116))


def test_cvxpy_takes_back_the_duals():
    amount = cp.Variable()
    programme = Programme(cp.Problem(cp.Minimize(3 * amount), [at_least := amount >= 2]))
    programme.solve()
    programme.give_values()
    assert at_least.dual_value == pytest.approx(3)


def test_prefect_has_its_server_factory_its_two_switches_and_its_queues():
    module, _, factory = prefect_internals.SERVER_APP.partition(":")
    source = inspect.getsource(getattr(importlib.import_module(module), factory))
    assert [
        name for name in prefect_internals.FINAL_APP | prefect_internals.WITHOUT_SERVICES if name not in source
    ] == []
    prefect_internals.import_client()
    prefect_internals.deliver_queued_reports(timeout_s=1)


def test_dvc_runs_commands_and_parses_yaml_through_the_functions_that_are_replaced(tmp_path):
    stages = "stages:\n  b: {cmd: exit 1, deps: [a.txt]}\n  a: {cmd: echo a > a.txt, outs: [a.txt]}\n"
    (tmp_path / "dvc.yaml").write_text(stages)
    tool("git", "init", cwd=tmp_path)
    offered, parses = [], dvc_internals._PARSE_YAML.cache_info().hits

    def run_here(command):
        offered.append(command)
        return command == "exit 1"

    with chdir(tmp_path), dvc_internals.open_repository(is_new=True) as repo, dvc_internals.commands_run_by(run_here):
        assert list(dvc_internals.stages_in_order(repo, "dvc.yaml").items()) == [("a", set()), ("b", {"a"})]
        repo.reproduce("b")
    assert (offered, (tmp_path / "a.txt").exists()) == (["echo a > a.txt", "exit 1"], True)
    assert dvc_internals._PARSE_YAML.cache_info().hits > parses
    assert dvc.utils.strictyaml.parse_yaml is dvc.utils.serialize._yaml.parse_yaml is dvc.utils.serialize.parse_yaml


def test_dvc_lists_a_folder_in_the_bytes_that_turnback_would_write(tmp_path):
    names = ["a.csv", "a/b.csv", "a b/é.csv", "B.csv"]
    for name in names:
        (file := tmp_path / "folder" / name).parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    tool("git", "init", cwd=tmp_path)
    with chdir(tmp_path), dvc_internals.open_repository(is_new=True) as repo:
        repo.add("folder")
    (listing,) = tmp_path.glob(".dvc/cache/files/md5/*/*.dir")
    assert listing.read_bytes() == dvc_internals.folder_listing(dict.fromkeys(names, hashlib.md5().hexdigest()))


def test_numbas_runtime_is_off_in_a_kernel():
    def allocate(size):
        return np.zeros(size).sum()

    with pytest.raises(numba.TypingError, match="zeros"):
        kernel(allocate)(3)


NOTEBOOK = """
import sys, highspy, turnback

def solves_with(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.minimize(highs.addVariable(lb=1))
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

before = solves_with(3)
study = turnback.read(*sys.argv[1:], settings={"rules": {"max_headway_s": 1200}})
notes = study.solve(moves_per_trip=500).record.notes
print(before, notes, solves_with(3))
"""


def test_turnback_and_a_notebooks_own_highs_can_use_different_numbers_of_threads(tmp_path):
    """Had Turnback's solves failed, a note would say that the feed's timetable is kept."""
    done = subprocess.run([sys.executable, "-c", NOTEBOOK, *small_metro(tmp_path)], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("True [] True\n", "")
