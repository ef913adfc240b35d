"""Runs uv, which rebuilds a run's environment. It follows the user's own settings, such as the package index."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from platformdirs import user_cache_path

from turnback.errors import InputError

LINES_QUOTED = 8


def environments_folder() -> Path:
    (folder := user_cache_path("turnback") / "environments").mkdir(parents=True, exist_ok=True)
    return folder


def find_uv() -> str:
    """Returns the uv that is installed beside Turnback, or else the one on the PATH."""
    if not (program := shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv")):
        raise InputError("Rebuilding an environment needs uv. Install Turnback with its extra [audit], or install uv.")
    return str(Path(program).absolute())


def uv(*arguments: str | Path, task: str, advice: str) -> str:
    """Runs a command of uv, and returns its output. If it fails, the error names the `task` and gives the `advice`.

    uv may not download a Python, because that comes from a host that the user has not named. It runs outside the
    workspace, so that no file there sets its index.
    """
    done = subprocess.run(
        [find_uv(), "--no-python-downloads", "--color=never", "--no-progress", *arguments],
        cwd=environments_folder(),
        env=isolated_variables(),
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        said = " ".join(" ".join(done.stderr.splitlines()[-LINES_QUOTED:]).split())
        raise InputError(f"uv could not {task}. {advice} uv said: {said}")
    return done.stdout.strip()


def isolated_variables() -> dict[str, str]:
    """Returns the environment variables without Python's, which could make another Python import today's packages."""
    return {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
