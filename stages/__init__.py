"""The stages of dvc.yaml, a module each: files and settings in, files out. They run in a workspace's root."""

import importlib
import json
import os
import sys
from pathlib import Path

from turnback.errors import TurnbackError

STAGES = ("generate", "ingest", "network", "fit", "instance", "solve", "export", "simulate", "report", "publish")
FAILURE_FILE_VARIABLE = "TURNBACK_FAILURE_FILE"
"""A caller that sets this gets a stage's failure in that file, to show in its own way."""


def main() -> int:
    if len(sys.argv) != 2 or sys.argv[1] not in STAGES:
        print(f"dvc.yaml calls this with one of: {', '.join(STAGES)}. Use `turnback run`.", file=sys.stderr)
        return 2
    try:
        importlib.import_module(f"{__name__}.{sys.argv[1]}").run()
    except TurnbackError as error:
        return _fail(str(error), error.exit_code)
    except OSError as error:
        return _fail(f"{error}. Check the workspace's permissions and free space.", 1)
    except KeyboardInterrupt:
        return _fail("Interrupted.", 130)
    return 0


def _fail(message: str, exit_code: int) -> int:
    if failure_file := os.environ.get(FAILURE_FILE_VARIABLE):
        Path(failure_file).write_text(json.dumps({"message": message, "exit_code": exit_code}))
    else:
        print(f"error: {message}", file=sys.stderr)
    return exit_code
