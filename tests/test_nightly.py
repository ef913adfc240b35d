"""The nightly flow: its schedule, its gate, and the faults that it must outlive."""

import gzip
import json
import os
import shutil
import signal
import subprocess
import threading
from datetime import date, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from zoneinfo import ZoneInfo

import httpx
import pytest
from filelock import FileLock
from forked import as_json
from toy import BIN, change_params, contents, days_of_counts, eventually, free_port, turnback

from turnback.flows.nightly.day import next_service_day
from turnback.settings import Settings


def drop(workspace, name, content):
    (workspace / "inbox").mkdir(exist_ok=True)
    (workspace / "inbox" / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def published(workspace):
    return json.loads((workspace / "results/metrics.json").read_text())["date"]


def outcomes(workspace):
    return [run["outcome"] for run in as_json("-C", workspace, "history")["runs"]]


@pytest.fixture
def night(command, workspace):
    return lambda **faults: command("-C", workspace, "nightly", "--once", **faults)


@pytest.fixture
def told(workspace):
    """What a webhook on loopback is sent."""
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        change_params(workspace, f"nightly.webhook=http://127.0.0.1:{server.server_port}/")
        yield messages
        server.shutdown()


def test_on_a_schedule_a_dropped_file_becomes_a_published_plan(workspace, tmp_path):
    """The schedule's sixth field counts seconds, so that the test need not wait for a whole minute."""
    port, log = free_port(), tmp_path / "log"
    serve = [BIN / "turnback", "-C", workspace, "nightly", "--cron", "* * * * * */5", "--port", str(port)]
    with log.open("w") as output, subprocess.Popen(serve, stdout=output, stderr=output) as served:
        try:
            assert eventually(lambda: "Ctrl-C" in log.read_text() or served.poll() is not None)
            drop(workspace, "7.csv", days_of_counts(7))
            assert eventually(lambda: "2030-03-08 is published" in log.read_text() or "error" in log.read_text())
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, follow_redirects=True) as server:
                assert "<html" in server.get("/").text
                (deployment,) = server.post("/api/deployments/filter").json()
                assert deployment["schedules"][0]["schedule"]["timezone"] == "Europe/Rome"
                assert "Mean wait, min" in server.post("/api/artifacts/filter").text
        finally:
            served.terminate()
    assert published(workspace) == "2030-03-08"
    assert "Traceback" not in log.read_text()


@pytest.mark.parametrize(("clock", "day"), [("01:30", 7), ("03:30", 8), ("22:00", 8)])
def test_in_the_small_hours_the_next_service_day_is_today(clock, day):
    now = datetime.fromisoformat(f"2030-03-07 {clock}").replace(tzinfo=ZoneInfo("Asia/Kolkata"))
    assert next_service_day(Settings(), now) == date(2030, 3, day)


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


def test_old_counts_are_held_back(workspace, night):
    (workspace / "data/raw/counts/counts.csv").write_text(days_of_counts(4, 5, 6).replace("2030", "2019"))
    change_params(workspace, "nightly.day=next")
    assert "The latest counts are of 2019-03-06" in night().stderr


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


def test_an_unreachable_remote_fails_the_night_after_publishing_and_the_next_pushes_all(workspace, night, tmp_path):
    config, store = workspace / ".dvc/config", tmp_path / "mount/store"
    config.write_text(
        config.read_text().replace("[core]", "[core]\nremote = store") + f"['remote \"store\"']\nurl = {store}\n"
    )
    store.parent.touch()
    drop(workspace, "7.csv", days_of_counts(7))
    result = night()
    assert (result.returncode, "remote cannot be reached" in result.stderr, published(workspace)) == (
        1,
        True,
        "2030-03-08",
    )
    store.parent.unlink()
    assert night().returncode == 0
    shutil.rmtree(workspace / ".dvc/cache")
    assert as_json("-C", workspace, "audit", "2030-03-07", "--quick")["first_difference"] is None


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
