"""The Prefect server: who may use the one that Turnback starts, and how the user's own is found and logged in to."""

import base64
import json
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from nights import cancel
from toy import turnback
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from turnback.errors import InputError
from turnback.flows.server.named import where_server_is_named
from turnback.flows.server.password import server_password

WORKSPACE_IN_CLOUD = "/accounts/11111111-1111-1111-1111-111111111111/workspaces/22222222-2222-2222-2222-222222222222"


def login():
    return {"Authorization": f"Basic {base64.b64encode(os.environ['PREFECT_API_AUTH_STRING'].encode()).decode()}"}


def status(url, headers, method="POST"):
    return httpx.request(method, f"{url}/flows/filter", headers=headers, trust_env=False).status_code


def test_the_embedded_server_needs_its_password(prefect_url):
    wrong = {"Authorization": "Basic YTpi"}
    assert [status(prefect_url, headers) for headers in ({}, wrong, login())] == [401, 401, 200]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://example.org", "Content-Type": "text/plain"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "example.org"},
        {"Host": "127.0.0.1.example.org", "Origin": "http://127.0.0.1.example.org"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
    ],
)
def test_it_refuses_other_origins_even_with_the_password(prefect_url, headers):
    preflight = headers | {"Access-Control-Request-Method": "POST"}
    assert (status(prefect_url, login() | headers), status(prefect_url, preflight, "OPTIONS")) == (403, 403)


def test_it_answers_its_own_pages_also_through_a_tunnel(prefect_url):
    own = {"Host": "localhost:8080", "Origin": "http://localhost:8080", "Sec-Fetch-Site": "same-origin"}
    assert status(prefect_url, login() | own) == 200


@pytest.mark.parametrize("path", ["events/in", "events/out", "logs/out"])
def test_its_websockets_need_the_password_and_refuse_other_origins(prefect_url, path):
    def log_in(token, **options):
        with connect(f"ws{prefect_url[4:]}/{path}", subprotocols=["prefect"], proxy=None, **options) as socket:
            socket.send(json.dumps({"type": "auth", "token": token}))
            return json.loads(socket.recv())["type"]

    password = os.environ["PREFECT_API_AUTH_STRING"]
    assert log_in(password) == "auth_success"
    with pytest.raises(ConnectionClosed):
        log_in("wrong")
    with pytest.raises(InvalidStatus, match="403"):
        log_in(password, origin="https://example.org")


def test_a_password_is_the_users_or_is_kept_for_an_interface_or_is_new(monkeypatch):
    assert server_password(4200).secret == os.environ["PREFECT_API_AUTH_STRING"]
    monkeypatch.delenv("PREFECT_API_AUTH_STRING")
    assert server_password(4200) == server_password(4200)
    assert len({server_password(port).secret for port in (0, 0, 4200, 4201)}) == 4
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "me:però")
    with pytest.raises(InputError, match="only ASCII"):
        server_password(0)


def test_the_variable_overrules_the_active_profile(tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_PROFILES_PATH")
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    assert where_server_is_named() is None
    (tmp_path / "profiles.toml").write_text('active = "a"\n[profiles.a]\n[profiles.b]\nPREFECT_API_URL = "http://b"')
    assert where_server_is_named() is None
    monkeypatch.setenv("PREFECT_PROFILE", "b")
    assert where_server_is_named() == 'PREFECT_API_URL of the Prefect profile "b"'
    monkeypatch.setenv("PREFECT_API_URL", "")
    assert where_server_is_named() is None


@pytest.fixture
def cloud(prefect_url):
    """The address of a stand-in for Prefect Cloud, which passes requests with the key pnu_good to a real server."""

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body, answer = self.rfile.read(int(self.headers["Content-Length"] or 0)), httpx.Response(401, json={})
            if self.headers["Authorization"] == "Bearer pnu_good":
                url = prefect_url + self.path.partition(WORKSPACE_IN_CLOUD)[2]
                answer = real.request(self.command, url, content=body)
            self.send_response(answer.status_code)
            self.end_headers()
            self.wfile.write(answer.content)

        do_GET = do_POST = do_PATCH = answer  # noqa: N815

    with httpx.Client(headers=login(), trust_env=False) as real, ThreadingHTTPServer(("127.0.0.1", 0), Handler) as mock:
        threading.Thread(target=mock.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{mock.server_port}/api"
        mock.shutdown()


def night_with_profile(workspace, **profile):
    """The night's day is cancelled, to keep it short."""
    cancel(workspace, "20300307")
    lines = ['active = "ours"', "[profiles.ours]", *(f'{name} = "{value}"' for name, value in profile.items())]
    (file := workspace.parent / "profiles.toml").write_text("\n".join(lines))
    environment = os.environ | {"PREFECT_PROFILES_PATH": str(file), "PREFECT_HOME": str(workspace.parent / "prefect")}
    del environment["PREFECT_API_AUTH_STRING"]
    return turnback("-C", workspace, "nightly", "--once", env=environment)


def test_a_profiles_server_that_refuses_the_password_is_reported(workspace, told, prefect_url):
    result = night_with_profile(workspace, PREFECT_API_URL=prefect_url, PREFECT_API_AUTH_STRING="me:hunter2")
    assert (result.returncode, told) == (2, [result.stderr.removeprefix("error: ").strip()])
    assert all(words in told[0] for words in ('profile "ours"', "401", "Set PREFECT_API_AUTH_STRING"))
    assert "hunter2" not in told[0]


@pytest.mark.parametrize("key", ["pnu_good", "pnu_expired"])
def test_prefect_cloud_runs_a_night_or_asks_for_a_valid_key(workspace, cloud, key):
    profile = {"PREFECT_CLOUD_API_URL": cloud, "PREFECT_API_URL": cloud + WORKSPACE_IN_CLOUD, "PREFECT_API_KEY": key}
    result = night_with_profile(workspace, **profile)
    if key == "pnu_good":
        # The stand-in passes on no websocket, so Prefect says that it could not send its events.
        others = [line for line in result.stderr.splitlines() if "EventsWorker" not in line]
        assert (result.returncode, others, "No trains" in result.stdout) == (0, [], True)
    else:
        assert (result.returncode, "(401 Unauthorized). Set PREFECT_API_KEY" in result.stderr) == (2, True)
    assert key not in result.stdout + result.stderr
