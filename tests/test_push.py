"""A push counts only when the remote is seen to hold every file of every run."""

import hashlib
import json
import shutil

import boto3
import pytest
from moto.server import ThreadedMotoServer
from ruamel.yaml import YAML
from toy import contents, free_port, tool

from turnback.errors import PassingError, TurnbackError
from turnback.flows.history import push
from turnback.flows.history.push import push_runs
from turnback.flows.workspace import git

FIRST, SECOND = "plan-2030-03-07-1", "plan-2030-03-08-2"


@pytest.fixture(scope="module")
def two_runs(command, first_run, tmp_path_factory):
    workspace = shutil.copytree(first_run[0], tmp_path_factory.mktemp("two runs") / "W")
    assert command("-C", workspace, "run", "--date", "2030-03-08").stderr == ""
    return workspace


@pytest.fixture
def here(two_runs, tmp_path, monkeypatch):
    """The present folder: a workspace with two runs, DVC's remote ../store and git's remote ../origin."""
    monkeypatch.chdir(workspace := shutil.copytree(two_runs, tmp_path / "W"))
    set_remote(workspace, f"url = {tmp_path / 'store'}")
    tool("git", "init", "--bare", "origin", cwd=tmp_path)
    return workspace


@pytest.fixture(scope="module")
def everything(two_runs):
    """DVC has put every file of the two runs in its cache, and nothing else."""
    return stored_in(two_runs / ".dvc/cache")


def set_remote(workspace, options):
    (workspace / ".dvc/config.local").write_text(f"[core]\nremote = store\n['remote \"store\"']\n{options}\n")


def stored_in(folder):
    """Leaves out the temporary file that DVC leaves behind when it cannot put a file in its place."""
    files = contents(folder / "files/md5")
    return {name.replace("/", ""): content for name, content in files.items() if not name.endswith(".tmp")}


def entry(folder, md5):
    return folder / "files/md5" / md5[:2] / md5[2:]


def hash_of(run, path):
    stages = YAML().load(tool("git", "show", f"{run}:dvc.lock", cwd="."))["stages"].values()
    return next(out["md5"] for stage in stages for out in stage["outs"] if out["path"] == path)


def pushed_tags():
    return tool("git", "tag", cwd="../origin").split()


def test_a_new_remote_and_a_wiped_one_get_every_file(here, everything, tmp_path):
    push_runs("../origin")
    assert (stored_in(tmp_path / "store"), pushed_tags()) == (everything, [FIRST, SECOND])
    set_remote(here, f"url = {tmp_path / 'other'}")
    push_runs(None)
    assert stored_in(tmp_path / "other") == everything
    shutil.rmtree(tmp_path / "other")
    push_runs(None)
    assert stored_in(tmp_path / "other") == everything


def test_files_and_listings_that_a_bucket_loses_are_sent_again(here, everything):
    (server := ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)).start()
    try:
        url, keys = f"http://127.0.0.1:{port}", {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
        bucket = boto3.resource("s3", endpoint_url=url, region_name="us-east-1", **keys).create_bucket(Bucket="lossy")
        set_remote(here, f"url = s3://lossy\nendpointurl = {url}\naccess_key_id = test\nsecret_access_key = test")
        push_runs(None)
        member = json.loads(everything[hash_of(FIRST, "data/solution")])[0]["md5"]
        for md5 in (member, hash_of(FIRST, "data/instance")):
            bucket.Object(f"files/md5/{md5[:2]}/{md5[2:]}").delete()
        push_runs(None)
        assert {
            one.key.removeprefix("files/md5/").replace("/", "") for one in bucket.objects.all()
        } == everything.keys()
    finally:
        server.stop()


def test_a_listing_that_only_the_remote_has_still_shows_what_the_remote_lacks(here, everything, tmp_path):
    push_runs(None)
    listing = hash_of(FIRST, "data/solution")
    entry(here / ".dvc/cache", listing).unlink()
    for member in json.loads(everything[listing]):
        entry(tmp_path / "store", member["md5"]).unlink(missing_ok=True)
    push_runs(None)
    assert stored_in(tmp_path / "store") == everything


def test_without_a_cache_the_workspaces_run_is_pushed_and_the_earlier_one_is_reported(command, here, tmp_path):
    shutil.move(here / ".dvc/cache", tmp_path / "backup")
    for _ in range(2):
        with pytest.raises(TurnbackError, match=f"{FIRST} lacks data/day.json") as caught:
            push_runs("../origin")
        assert (SECOND in str(caught.value), caught.type, pushed_tags()) == (False, TurnbackError, [SECOND])
    tool("git", "clone", "origin", "clone", cwd=tmp_path)
    assert command("-C", tmp_path / "clone", "audit", SECOND, "--quick", "--remote", "../store").returncode == 0

    # What the message says to do.
    tool("dvc", "remote", "add", "--local", "earlier", tmp_path / "backup", cwd=here)
    tool("dvc", "fetch", "--all-tags", "--remote", "earlier", cwd=here)
    push_runs("../origin")
    assert pushed_tags() == [FIRST, SECOND]


def test_a_changed_file_is_never_sent_and_nor_is_the_listing_that_would_vouch_for_it(here, everything, tmp_path):
    listing = hash_of(FIRST, "data/simulation")
    (md5,) = (one["md5"] for one in json.loads(everything[listing]) if one["relpath"] == "metrics.json")
    (cached := entry(here / ".dvc/cache", md5)).unlink()
    cached.write_text("{}")
    cached.chmod(0o444)
    with pytest.raises(TurnbackError, match=rf"{FIRST} lacks data/simulation/metrics.json \({md5}\)\."):
        push_runs(None)
    sent = stored_in(tmp_path / "store")
    assert everything.keys() - sent.keys() == {md5, listing}
    assert all(hashlib.md5(content).hexdigest() == name[:32] for name, content in sent.items())
    tool("git", "tag", "--delete", FIRST, cwd=here)
    push_runs(None)


def test_a_file_that_the_remote_does_not_take_is_tried_again(here, everything, tmp_path):
    (in_the_way := entry(tmp_path / "store", hash_of(SECOND, "data/gtfs.zip"))).mkdir(parents=True)
    with pytest.raises(PassingError, match=f"{SECOND} lacks data/gtfs.zip"):
        push_runs("../origin")
    assert pushed_tags() == [FIRST]
    shutil.rmtree(in_the_way)
    push_runs("../origin")
    assert (stored_in(tmp_path / "store"), pushed_tags()) == (everything, [FIRST, SECOND])


def test_a_tag_that_cannot_be_read_holds_up_no_other(here):
    files, message = git.files_of(FIRST), git.git("log", "-1", "--format=%B", FIRST).decode()
    git.git("tag", "--delete", FIRST)
    git.tag_files(FIRST, {path: content for path, content in files.items() if path != "dvc.lock"}, message)
    with pytest.raises(TurnbackError, match=f"The tag {FIRST} cannot be read. It lacks 'dvc.lock'"):
        push_runs("../origin")
    assert pushed_tags() == [SECOND]


def test_runs_that_the_remote_holds_are_not_read_again(here, monkeypatch):
    push_runs(None)
    monkeypatch.delattr(push, "open_run")
    push_runs(None)
