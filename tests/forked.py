"""Runs the real command line in a process of its own, forked from one that has imported the libraries.

Importing them takes longer than most commands, and the tests run a hundred.
"""

import json
import logging
import multiprocessing.forkserver
import os
import resource
import signal
import sys
import tempfile
import threading
from functools import partial
from pathlib import Path
from subprocess import CompletedProcess
from unittest.mock import patch

FORKS = multiprocessing.get_context("forkserver")


def get_ready(**environment):
    FORKS.set_forkserver_preload(["preloaded"])
    # Prefect reads its settings as it is imported.
    with patch.dict(os.environ, environment | {"PYTHONPATH": str(Path(__file__).parent)}):
        multiprocessing.forkserver.ensure_running()


def turnback(*arguments, cwd=".", killed_at=None, largest_file=None, meanwhile=None, fresh_workers=False):
    """`killed_at` is the end of a path that it opens to write, or a word of a command that it starts.

    The workers of a sweep or a backtest are forked too. With `fresh_workers`, each starts a new Python, as a user's do.
    """
    with tempfile.TemporaryDirectory() as folder:
        pipes = [FORKS.Pipe(duplex=False) for _ in range(2)]
        options = (list(map(str, arguments)), Path(cwd).absolute(), killed_at, largest_file, fresh_workers)
        process = FORKS.Process(target=_main, args=([writer for _, writer in pipes], folder, *options))
        process.start()
        readers = [_Reader(*pipe) for pipe in pipes]
        if meanwhile:
            meanwhile(readers[0])
        process.join()
        return CompletedProcess(arguments, process.exitcode, *(reader.all() for reader in readers))


def as_json(*arguments, **options):
    result = turnback(*arguments, "--json", **options)
    assert result.stderr == "", result.stderr
    return json.loads(result.stdout)


class _Reader(threading.Thread):
    def __init__(self, reader, writer):
        super().__init__(daemon=True)
        writer.close()
        self.reader, self.text = reader, ""
        self.start()

    def run(self):
        while chunk := os.read(self.reader.fileno(), 2**16):
            self.text += chunk.decode(errors="replace")

    def all(self):
        self.join(30)
        return self.text


def _main(pipes, scratch, arguments, cwd, killed_at, largest_file, fresh_workers):
    from turnback.flows.cli import main

    _print_to(pipes)
    os.chdir(cwd)
    sys.argv, tempfile.tempdir = ["turnback", *arguments], scratch
    if largest_file is not None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    if killed_at:
        sys.addaudithook(lambda event, details: _kill_at(killed_at, event, details))
    # From Python 3.14 on, the fork server answers only the process that started it.
    if not fresh_workers and sys.version_info < (3, 14):
        _fork_workers(pipes)
    sys.exit(main())


def _print_to(pipes):
    for number, pipe in enumerate(pipes, 1):
        os.dup2(pipe.fileno(), number)


def _fork_workers(pipes):
    """Makes Prefect's process pool get its processes from the server that forked this command."""
    patch("multiprocessing.forkserver.ForkServer.ensure_running").start()
    patch("multiprocessing.get_context", return_value=FORKS).start()
    patch.object(FORKS, "Process", partial(_Worker, pipes)).start()


class _Worker(FORKS.Process):
    """Prints where its command does, and leaves out Prefect's logs as a fresh worker is told to."""

    def __init__(self, pipes, **options):
        super().__init__(**options)
        self.pipes = pipes

    def run(self):
        _print_to(self.pipes)
        for handler in logging.root.handlers:
            handler.setLevel(logging.CRITICAL)
        super().run()


def _kill_at(word, event, details):
    if event == "open" and str(details[0]).endswith(word) and details[2] & os.O_TRUNC:
        # As if it had just been opened.
        Path(details[0]).touch()
        os.truncate(details[0], 0)
    elif not (event == "subprocess.Popen" and word in details[1]):
        return
    os.kill(os.getpid(), signal.SIGKILL)
