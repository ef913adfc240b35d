import same_arithmetic  # noqa: F401  # isort: skip

import gc
import json
import os
import pkgutil
import secrets
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib import import_module
from pathlib import Path

import forked
import pytest
from hypothesis import HealthCheck, settings
from toy import change_params, contents, small_metro, tool

settings.register_profile("quick", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("quick")

ROOT = Path(__file__).parent.parent
SLOWEST_FILES = (
    "fortnight",
    "nightly",
    "pipeline",
    "in_force",
    "manual",
    "bengaluru",
    "many",
    "extending",
    "real_counts",
    "history",
    "days_ahead",
    "publish",
    "rebuild",
    "running",
)


def pytest_collection_modifyitems(items):
    """Starts the slowest files first, so that the two workers end together."""
    items.sort(key=lambda item: item.path.stem.removeprefix("test_") not in SLOWEST_FILES)


def pytest_collection_finish(session):
    if any(item.get_closest_marker("hypothesis") for item in session.items):
        import_the_whole_package()
    # Each plan collects garbage, and would look through all the libraries' objects each time.
    gc.freeze()


def import_the_whole_package():
    """Hypothesis draws on the constants of the imported modules, so its examples would depend on the earlier tests."""
    for name in ("turnback", "turnback.stages", "turnback.flows"):
        for module in pkgutil.walk_packages(import_module(name).__path__, f"{name}."):
            import_module(module.name)


@pytest.fixture(scope="session")
def data():
    """The folder of real feeds and counts. In CI it must be there."""
    folder = Path(os.environ.get("TURNBACK_DATA", ROOT / "../shared/data")).resolve()
    if not folder.is_dir():
        needed(f"no real data in {folder}: set TURNBACK_DATA")
    return folder


@pytest.fixture(scope="session", autouse=True)
def cache_home(tmp_path_factory):
    """Keeps the embedded Prefect server's database out of the user's cache, and the user's profiles out of tests.

    Every server that a test starts has the same password, which every client inherits.
    """
    folder = tmp_path_factory.getbasetemp() / "cache"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        patch.delenv("PREFECT_API_URL", raising=False)
        patch.delenv("PREFECT_SERVER_API_AUTH_STRING", raising=False)
        patch.setenv("PREFECT_PROFILES_PATH", str(folder / "profiles.toml"))
        patch.setenv("PREFECT_API_AUTH_STRING", f"tests:{secrets.token_hex()}")
        yield folder


@pytest.fixture(scope="session")
def prefect_url(cache_home):
    """Of a real Prefect server."""
    serve = "import os, sys\nfrom turnback.flows.server import prefect_server\nwith prefect_server():\n"
    serve += "    print(os.environ['PREFECT_API_URL'], flush=True)\n    sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", serve], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        yield server.stdout.readline().decode().strip()
        server.terminate()


@pytest.fixture(scope="session")
def command(cache_home, prefect_url):
    """Runs `turnback` with a server that is already up, and with its libraries already imported."""
    forked.get_ready(PREFECT_API_URL=prefect_url, PREFECT_HOME=str(cache_home / "client"))
    return forked.turnback


@pytest.fixture(scope="session")
def first_run(command, tmp_path_factory):
    """A workspace of the small metro, and what its first run showed."""
    folder = tmp_path_factory.mktemp("first run")
    feed, counts = small_metro(folder)
    settings = ["solve.moves_per_trip=500", "rules.max_headway_s=1200", "rules.max_headway_early_and_late_s=1200"]
    settings.append("nightly={day: after-counts, settle_s: 0, retry_s: [0]}")
    made = command("init", folder / "W", "--gtfs", feed, "--counts", counts, *(f"--set={one}" for one in settings))
    assert (made.returncode, made.stderr) == (0, "")
    result = command("-C", folder / "W", "run")
    assert result.stderr == "", result.stderr
    as_left = contents(folder / "W")
    yield folder / "W", result
    assert contents(folder / "W") == as_left, "a test has changed the first run, and should take `workspace`"


@pytest.fixture
def workspace(first_run, tmp_path):
    return shutil.copytree(first_run[0], tmp_path / "W")


@pytest.fixture
def webhook():
    """A webhook on loopback, with its `url` and the texts that it was `told`. It fails while it `is_down`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if is_taken := self.path == "/hunter2" and not server.is_down:
                server.told.append(message["text"])
            self.send_response(204 if is_taken else 503)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.told, server.is_down = f"http://127.0.0.1:{server.server_port}/hunter2", [], False
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def told(workspace, webhook):
    """What the workspace's webhook is sent."""
    change_params(workspace, f"nightly.webhook={webhook.url}")
    return webhook.told


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    """A git repository in which the whole work tree is committed as it stands, for tests to clone or install."""
    folder = tmp_path_factory.mktemp("repository")
    # What `make run` leaves in a checkout is not ignored by git, and must not be taken for source.
    left_out = shutil.ignore_patterns(".git", ".venv", "build", "dvc.lock", "__pycache__", ".*_cache", "cache", "tmp")
    shutil.copytree(ROOT, folder, symlinks=True, ignore=left_out, dirs_exist_ok=True)
    for step in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "test"]):
        tool("git", *step, cwd=folder)
    tool("git", "clean", "-d", "-x", "--force", cwd=folder)
    return folder


@pytest.fixture(scope="session")
def lend_kernels(first_run):
    """Gives a copy of the package the kernels that plan and score a day, which take 40 seconds to compile.

    The first run has compiled them. Numba uses a kernel only if the copy's file has the same content as the checkout's.
    The kernels that read counts are left for the copy to compile.
    """

    def lend(package):
        for part in ("planners/day", "simulate", "bound"):
            for file in (ROOT / "turnback" / part).rglob("*.nb[ic]"):
                (copy := package / file.relative_to(ROOT / "turnback")).parent.mkdir(exist_ok=True)
                shutil.copyfile(file, copy)

    return lend


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        needed("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


def needed(reason):
    (pytest.fail if os.environ.get("TURNBACK_SKIP_NOTHING") else pytest.skip)(reason)
