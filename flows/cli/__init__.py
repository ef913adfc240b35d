"""The command line: commands.py declares each command, and a module beside it does the work and shows the result."""

import atexit
import gc
import signal

from turnback.errors import exit_code_of


def main() -> int:
    from turnback.flows.cli.commands import app

    # Importing the libraries makes millions of lasting objects, and collecting among them is slow, also at exit.
    gc.set_threshold(200_000, 30, 30)
    atexit.register(gc.freeze)
    # As an exception, the signal lets a run stop its server and put its settings back.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return exit_code_of(app)
