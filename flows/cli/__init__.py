"""The command line: commands.py declares each command, and a module beside it does the work and shows the result."""

import signal

from turnback.errors import exit_code_of
from turnback.support.memory import collect_rarely


def main() -> int:
    from turnback.flows.cli.commands import app

    collect_rarely()
    # As an exception, the signal lets a run stop its server and put its settings back.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return exit_code_of(app)
