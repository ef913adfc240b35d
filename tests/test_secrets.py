"""No secret reaches a tag, a commit, a message or a stored file, wherever the user has written it."""

import subprocess
import traceback

import pytest
from forked import as_json
from toy import change_params, contents, free_port, small_metro, tool, turnback

from turnback.errors import InputError, without_secrets
from turnback.settings.file import parse_settings
from turnback.stages import layout

SECRET = "hunter2"
DVC_CONFIG = f"""
# The old key was {SECRET}.
['remote "bucket"']
    url = s3://plans/metro
    endpointurl = http://127.0.0.1:1
    access_key_id = {SECRET}
    secret_access_key = {SECRET}  # {SECRET}
    session_token = "{SECRET}"
['remote "web"']
    url = https://{SECRET}:a/b@{SECRET}@127.0.0.1/store?signature={SECRET}
    password = {SECRET}
    custom_auth_header = {SECRET}
['remote "shell"']
    url = ssh://planner:{SECRET}@127.0.0.1/store
    passphrase = {SECRET}
['remote "azure"']
    url = azure://plans
    connection_string = "AccountName=a;AccountKey={SECRET}"
    sas_token = {SECRET}
"""
USERS_STAGE = f"""  fetch:
    desc: Logs in with {SECRET}.
    cmd: echo {SECRET} | wc -c > fetched.txt
    params: [nightly]
    outs: [fetched.txt]
"""


def everything_in_git(workspace):
    every_object = ["git", "cat-file", "--batch-all-objects", "--batch"]
    return subprocess.run(every_object, cwd=workspace, capture_output=True, check=True).stdout.decode(errors="replace")


def append(file, text):
    file.write_text(file.read_text() + text)


def test_a_runs_tag_holds_no_secret_and_still_serves_an_audit_and_dvc(command, workspace):
    append(workspace / layout.DVC_CONFIG, DVC_CONFIG)
    append(workspace / layout.PIPELINE, USERS_STAGE)
    append(workspace / layout.PARAMS, f"# webhook: https://127.0.0.1/{SECRET}\n")
    append(workspace / layout.RAW_POINTERS[0], f"desc: From https://{SECRET}@127.0.0.1/feed\n")
    change_params(workspace, f"nightly.git_remote=https://robot:{SECRET}@127.0.0.1:1/plans.git")
    result = command("-C", workspace, "run", "--set", f"nightly.webhook=http://127.0.0.1:1/{SECRET}")
    assert (result.returncode, result.stderr) == (0, "")
    assert SECRET not in result.stdout + everything_in_git(workspace)
    assert SECRET in (workspace / layout.PARAMS).read_text()

    run = as_json("-C", workspace, "history")["runs"][-1]
    assert run["number"] == 2
    config = tool("git", "show", f"{run['id']}:.dvc/config", cwd=workspace)
    assert all(url in config for url in ("s3://plans/metro", "https://127.0.0.1/store", "ssh://planner@127.0.0.1"))
    assert as_json("-C", workspace, "audit", run["id"], "--quick")["first_difference"] is None
    assert not [name for name, content in contents(workspace / "reports").items() if SECRET.encode() in content]

    # Only the tag still names the output of the user's stage.
    tool("dvc", "remove", "fetch", "--outs", cwd=workspace)
    tool("dvc", "gc", "--all-tags", "--force", cwd=workspace)
    assert b"8\n" in [content.lstrip() for content in contents(workspace / ".dvc/cache/files").values()]


def test_a_new_workspaces_first_commit_holds_no_secret(command, tmp_path):
    feed, counts = small_metro(tmp_path)
    webhook = f"nightly.webhook=http://127.0.0.1:1/{SECRET}"
    assert command("init", tmp_path / "W", "--gtfs", feed, "--counts", counts, "--set", webhook).returncode == 0
    assert SECRET in (tmp_path / "W" / layout.PARAMS).read_text()
    assert SECRET not in everything_in_git(tmp_path / "W")


@pytest.mark.parametrize(
    "text",
    [
        f"nightly: {{webhook: 127.0.0.1/{SECRET}}}",
        f"nightly: {{webhook: [{SECRET}]}}",
        f"nightly: {{git_remote: [{SECRET}]}}",
        f"nightly: {{web_hook: {SECRET}}}",
        f"nightly: {SECRET}",
        f"nightly:\n  webhook: {SECRET}\n  webhook: {SECRET}",
        f"nightly:\n  webhook: '{SECRET}\n",
        f"nightly:\n  retry_s: https://127.0.0.1/{SECRET}",
    ],
)
def test_a_mistyped_secret_setting_is_not_quoted(text):
    with pytest.raises(InputError) as caught:
        parse_settings(text, layout.PARAMS)
    assert SECRET not in "".join(traceback.format_exception(caught.value))


def test_a_failed_push_and_a_failed_stage_quote_no_secret(command, workspace):
    change_params(workspace, f"nightly.git_remote=http://{SECRET}@127.0.0.1:{free_port()}/plans.git?key={SECRET}")
    pushed = command("-C", workspace, "nightly", "--once")
    append(workspace / layout.PIPELINE, f"  tell:\n    cmd: test -z {SECRET}\n")
    staged = command("-C", workspace, "run")
    assert ("nightly.git_remote" in pushed.stderr, "tell" in staged.stderr) == (True, True)
    assert SECRET not in pushed.stdout + pushed.stderr + staged.stdout + staged.stderr


def test_an_unreachable_prefect_server_is_named_without_its_password(workspace, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"http://robot:{SECRET}@127.0.0.1:{(port := free_port())}/api")
    result = turnback("-C", workspace, "run", "--set", "simulate.seed=1")
    assert (f"127.0.0.1:{port}" in result.stderr, SECRET in result.stderr) == (True, False)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("at https://a:b@example.org/hooks/T1/B2?x=1 (refused)", "at https://***@example.org/*** (refused)"),
        ("s3://plans/metro?token=1", "s3://plans/metro?***"),
        ("no scheduler at tcp://127.0.0.1:8786.", "no scheduler at tcp://127.0.0.1:8786."),
        ('counts/may@2x.csv, row 3: "A/B?"', 'counts/may@2x.csv, row 3: "A/B?"'),
    ],
)
def test_only_the_secret_parts_of_an_address_are_hidden(text, shown):
    assert without_secrets(text) == shown
