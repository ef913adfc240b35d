"""The nightly flow: its schedule, its gate, and the faults that it must outlive."""

import gzip
import os
import re
import signal
import stat
import subprocess
from pathlib import Path

import httpx
import pytest
from filelock import FileLock
from forked import as_json
from nights import drop, outcomes, published
from toy import BIN, change_params, contents, days_of_counts, eventually, free_port, turnback


@pytest.fixture
def night(command, workspace):
    return lambda **faults: command("-C", workspace, "nightly", "--once", **faults)


def test_on_a_schedule_a_dropped_file_becomes_a_published_plan(workspace, tmp_path):
    """The schedule's sixth field counts seconds, so that the test need not wait for a whole minute."""
    port, log = free_port(), tmp_path / "log"
    serve = [BIN / "turnback", "-C", workspace, "nightly", "--cron", "* * * * * */5", "--port", str(port)]
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_AUTH_STRING"}
    with log.open("w") as output, subprocess.Popen(serve, stdout=output, stderr=output, env=environment) as served:
        try:
            assert eventually(lambda: "Ctrl-C" in log.read_text() or served.poll() is not None)
            drop(workspace, "7.csv", days_of_counts(7))
            assert eventually(lambda: "2030-03-08 is published" in log.read_text() or "error" in log.read_text())
            file = Path(re.search("password is in (.+)[.]", log.read_text())[1])
            password = file.read_text().strip()
            assert (stat.S_IMODE(file.stat().st_mode), password in log.read_text()) == (0o600, False)
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, follow_redirects=True) as server:
                assert "<html" in server.get("/").text
                assert server.post("/api/deployments/filter").status_code == 401
                server.auth = tuple(password.split(":"))
                (deployment,) = server.post("/api/deployments/filter").json()
                assert deployment["schedules"][0]["schedule"]["timezone"] == "Europe/Rome"
                assert "Mean wait, min" in server.post("/api/artifacts/filter").text
        finally:
            served.terminate()
    assert published(workspace) == "2030-03-08"
    assert "Traceback" not in log.read_text()


@pytest.mark.parametrize(
    ("counts", "settings", "reason"),
    [
        (days_of_counts(7, level=0.2), [], "2030-03-07 has 27% of the entries of like days"),
        (days_of_counts(7), ["rules.train_km=300"], "and the plan in force"),
    ],
    ids=["unsound", "worse"],
)
def test_the_gate_keeps_the_last_good_plan_and_tells_the_webhook(workspace, night, told, counts, settings, reason):
    before = contents(workspace / "results")
    drop(workspace, "7.csv", counts)
    change_params(workspace, *settings)
    result = night()
    assert (result.returncode, reason in result.stderr) == (1, True), result.stderr
    assert told == [result.stderr.removeprefix("error: ").strip()]
    assert (contents(workspace / "results"), outcomes(workspace)) == (before, ["published", "held back"])
    assert as_json("-C", workspace, "audit", "2030-03-08", "--quick")["first_difference"] is None


def test_a_search_that_finds_no_better_plan_keeps_the_one_in_force(workspace, night):
    before = (workspace / "results/tables/stop_times.parquet").read_bytes()
    drop(workspace, "7.csv", days_of_counts(7))
    change_params(workspace, "solve.step_s=400")
    assert "The plan in force is kept" in night().stdout
    assert published(workspace) == "2030-03-08"
    assert (workspace / "results/tables/stop_times.parquet").read_bytes() == before


def test_a_kill_in_any_stage_or_while_publishing_leaves_all_whole(workspace, night):
    """Each night must get past where the one before was killed."""
    old = contents(workspace / "results")
    drop(workspace, "7.csv", days_of_counts(7))
    stages = ["span.json", "rules/info.json", "fit.json", "instance/info.json", "solution/info.json", "data/gtfs.zip"]
    stages += ["simulation/metrics.json", "data/report.html", ".results-next/gtfs.zip"]
    for place in ["counts.dvc", "rwlock", "dvc.lock", *stages]:
        assert night(killed_at=place).returncode == -signal.SIGKILL, place
        assert contents(workspace / "results") == old
    assert night(killed_at="update-ref").returncode == -signal.SIGKILL
    assert (published(workspace), outcomes(workspace)) == ("2030-03-08", ["published"])
    assert night().returncode == 0
    assert as_json("-C", workspace, "audit", "2030-03-08")["first_difference"] is None


def test_a_full_disk_leaves_all_whole(workspace, night):
    """A limit on the size of files fails each write as a full disk does, and at ever later points."""
    old = contents(workspace / "results"), (workspace / "params.yaml").read_bytes()
    drop(workspace, "7.csv", days_of_counts(7))
    for size in (0, 4096, 2**20):
        result = night(largest_file=size)
        assert result.returncode > 0
        assert (result.stderr[:7], result.stderr.count("\n")) == ("error: ", 1), result.stderr
        assert (contents(workspace / "results"), (workspace / "params.yaml").read_bytes()) == old
    assert night().returncode == 0
    assert outcomes(workspace) == ["published"] * 2


def test_a_half_copied_file_is_refused_once_and_taken_when_it_is_whole(workspace, night, told):
    whole = gzip.compress(days_of_counts(7).encode())
    drop(workspace, "7.csv.gz", whole[: len(whole) // 2])
    drop(workspace, "8.csv.part", days_of_counts(8)[:200])
    assert (night().returncode, night().returncode, published(workspace)) == (2, 0, "2030-03-07")
    assert ["7.csv.gz is not taken in" in message for message in told] == [True]
    drop(workspace, "7.csv.gz", whole)
    assert (night().returncode, published(workspace)) == (0, "2030-03-08")


def test_a_file_that_is_still_growing_waits(workspace, night):
    change_params(workspace, "nightly.settle_s=3")
    drop(workspace, "7.csv", days_of_counts(7))

    def keep_writing(shown):
        with (workspace / "inbox/7.csv").open("a") as file:
            eventually(
                lambda: file.write("\n") and not file.flush() and ("waits" in shown.text or not shown.is_alive())
            )

    assert "7.csv is still being written" in night(meanwhile=keep_writing).stdout
    assert published(workspace) == "2030-03-07"


def test_an_unreachable_prefect_server_changes_nothing(command, workspace):
    before = contents(workspace / "results"), (workspace / "params.yaml").read_bytes()
    nowhere = os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"}
    result = turnback("-C", workspace, "run", "--set", "simulate.seed=1", env=nowhere)
    assert (result.returncode, "no server answers" in result.stderr) == (2, True)
    assert (contents(workspace / "results"), (workspace / "params.yaml").read_bytes()) == before
    assert command("-C", workspace, "run").returncode == 0


def test_of_two_runs_at_once_one_is_refused_and_a_night_tries_again(command, workspace, night):
    change_params(workspace, "nightly.retry_s=[" + "1, " * 20 + "]")
    lock = FileLock(workspace / ".dvc/tmp/turnback/lock")
    lock.acquire()
    assert "Another run is at work" in command("-C", workspace, "run").stderr

    def let_go(shown):
        eventually(lambda: "will be tried again" in shown.text or not shown.is_alive())
        lock.release()

    assert night(meanwhile=let_go).returncode == 0
