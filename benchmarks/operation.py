"""The everyday commands beside `dvc status`, and a sweep on one and on two Dask workers. It uses the generated city."""

import json
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, chdir
from pathlib import Path

from distributed import Client
from measure import TURNBACK, best_seconds, run, show

from turnback.flows.workspace.git import git

DVC, DASK = TURNBACK.with_name("dvc"), TURNBACK.with_name("dask")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def seconds(*command):
    return best_seconds(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL))


def copy_the_run(count):
    (tag,) = git("tag").decode().split()
    title, summary = git("log", "-1", "--format=%B", tag).decode().split("\n\n")[:2]
    for number in range(2, count + 1):
        own = json.loads(summary) | {"id": f"{tag[:-1]}{number}", "number": number}
        commit = git("commit-tree", f"{tag}^{{tree}}", given=f"{title}\n\n{json.dumps(own)}\n".encode())
        git("tag", own["id"], commit.decode().strip())


def sweeps():
    """Each worker has first made one plan, so that it has its libraries, as those of a standing cluster do."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    with ExitStack() as stack:

        def start(*arguments):
            stack.callback(subprocess.Popen([DASK, *arguments, *LOOPBACK], stderr=subprocess.DEVNULL).kill)

        def sweep(plans):
            shutil.rmtree(".dvc/tmp/turnback/members", ignore_errors=True)
            return run(TURNBACK, "sweep", f"solve.seed={','.join(map(str, range(plans)))}", "--dask", address).seconds

        start("scheduler", "--port", address.rpartition(":")[2])
        client = stack.enter_context(Client(address, timeout=120))
        for workers in (1, 2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
            client.wait_for_workers(workers)
            sweep(workers)
            yield sweep(12)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        run(TURNBACK, "init", Path())
        run(TURNBACK, "run")
        times = {"`dvc status`": seconds(DVC, "status"), "`run` with nothing to do": seconds(TURNBACK, "run")}
        one, two = sweeps()
        copy_the_run(1000)
        times["`history` of 1,000 runs"] = seconds(TURNBACK, "history")
    rows = [(name, f"{own:.2f}", f"{own / times['`dvc status`']:.2f}") for name, own in times.items()]
    show(("", "Seconds", "Over `dvc status`"), rows)
    show(("12 plans on one worker, s", "On two, s", "Ratio"), [(f"{one:.0f}", f"{two:.0f}", f"{one / two:.2f}")])
