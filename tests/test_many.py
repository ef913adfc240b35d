"""Sweeps and backtests, in local processes and on a real Dask cluster."""

import shutil
import subprocess
from contextlib import ExitStack

import pytest
from distributed import Client
from forked import as_json
from toy import BIN, eventually, free_port

SWEEP = ("sweep", "rules.train_km=10,300,360", "fit.scale=1,1.5")


@pytest.fixture(scope="module")
def local(command, first_run, tmp_path_factory):
    workspace = shutil.copytree(first_run[0], tmp_path_factory.mktemp("local") / "W")
    return workspace, as_json("-C", workspace, *SWEEP, "--workers", 1, fresh_workers=True)["plans"]


def test_a_sweep_shows_the_trade_off_and_why_a_member_has_no_plan(local):
    def plan(km, scale):
        return local[1][f"rules.train_km={km} fit.scale={scale}"]

    assert plan(360, 1)["plan"]["mean_wait_min"] < plan(300, 1)["plan"]["mean_wait_min"]
    assert plan(300, 1.5)["plan"]["journeys"] == pytest.approx(1.5 * plan(300, 1)["plan"]["journeys"], rel=0.01)
    assert "rules.train_km" in plan(10, 1)["no_plan"]


@pytest.fixture(scope="module")
def shown_again(command, local):
    return command("-C", local[0], *SWEEP).stdout


def test_a_sweep_lists_the_rough_day_wait_before_the_punctual_one(local, shown_again):
    plan = local[1][label := "rules.train_km=360 fit.scale=1"]["plan"]
    (row,) = (row for row in shown_again.splitlines() if row.startswith(f"{label} "))
    assert row.index(f"{plan['rough_day']['mean_wait_min']:.2f} (") < row.rindex(f"{plan['mean_wait_min']:.2f}")


def test_finished_members_are_not_redone(shown_again):
    assert "Making 0 plans. 6 are there from before." in shown_again


@pytest.fixture
def cluster(tmp_path):
    address, quiet = f"tcp://127.0.0.1:{free_port()}", {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    worker = ["worker", address, "--nthreads", "1", "--no-nanny"]
    with ExitStack() as stack:
        processes = []
        for arguments in (["scheduler", "--port", address.rpartition(":")[2]], worker, worker):
            loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            processes.append(stack.enter_context(subprocess.Popen([BIN / "dask", *arguments, *loopback], **quiet)))
            stack.callback(processes[-1].kill)
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, processes[1]


def test_dask_gives_the_same_results_though_a_worker_is_killed(command, workspace, local, cluster):
    address, client, worker = cluster
    sweep = ("sweep", "rules.train_km=10,360", "fit.scale=1,1.5")

    def kill_a_busy_worker(shown):
        assert eventually(lambda: all(client.processing().values()) or not shown.is_alive())
        assert "4 of 4" not in shown.text
        worker.kill()

    result = command("-C", workspace, *sweep, "--dask", address, meanwhile=kill_a_busy_worker)
    assert (result.returncode, result.stderr) == (0, "")
    expected = {label: plan for label, plan in local[1].items() if "rules.train_km=300" not in label}
    assert as_json("-C", workspace, *sweep)["plans"] == expected


def test_a_backtest_scores_each_days_plan_on_its_real_counts(workspace):
    shown = as_json("-C", workspace, "backtest", "--from", "2030-03-05", "--workers", 1)
    # Twelve pairs set out in each of the core hours, from seven to ten.
    assert {day: own["plan"]["journeys"] for day, own in shown["plans"].items()} == {
        f"2030-03-0{day}": 12 * (360 + 3 * day) for day in (5, 6)
    }
    assert shown["forecast"]["2030-03-05"]["same day last week"] == pytest.approx(60 / 5340, abs=1e-4)


@pytest.mark.parametrize(
    ("varied", "message"),
    [("rules.train_km", "write it as KEY=VALUE"), ("rules.trainkm=1,2", 'Did you mean "train_km"')],
)
def test_a_mistyped_sweep_is_bad_input(command, workspace, varied, message):
    result = command("-C", workspace, "sweep", varied)
    assert (result.returncode, message in result.stderr) == (2, True)
