"""Rebuilds the environment that made a run, in the user's cache, and runs stages in it."""

import hashlib
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock
from packaging.utils import canonicalize_name

from turnback.errors import InputError, TurnbackError
from turnback.flows.history.environment import recorded_environment
from turnback.flows.history.source import KINDS, BuiltSource, build_source
from turnback.flows.history.stored import StoredRun
from turnback.flows.history.uv import environments_folder, find_uv, isolated_variables, uv
from turnback.flows.history.versions import CODE

NOT_LIBRARIES = ("turnback", CODE, "python", "platform")
ASK_VERSIONS = "import json, turnback.flows.history.versions as module; print(json.dumps(module.versions()))"
SCRIPTS = "Scripts" if os.name == "nt" else "bin"


@dataclass(frozen=True)
class RebuiltEnvironment:
    folder: Path

    def run_stage(self, stage: str, root: Path) -> None:
        """Runs a stage in the folder `root`, by the command that every release has."""
        self._run("turnback-stage", stage, root=root)

    def versions(self) -> dict[str, str]:
        """Returns the versions that a run would record here. The release hashes its code in its own way."""
        try:
            return dict(json.loads(self._run("python", "-c", ASK_VERSIONS, root=self.folder)))
        except TurnbackError as error:
            raise InputError(f"{self.folder}: Turnback does not start there ({error}). Delete that folder.") from None

    def _run(self, program: str, *arguments: str, root: Path) -> str:
        command = [str(self.folder / SCRIPTS / program), *arguments]
        done = subprocess.run(
            command, cwd=root, env=isolated_variables(), capture_output=True, text=True, errors="replace"
        )
        if done.returncode:
            # The message of one of Turnback's errors may have several lines. Of a traceback, the last will do.
            said = done.stderr.strip() or f"it ended with the code {done.returncode}"
            raise TurnbackError(said.removeprefix("error: ") if said.startswith("error: ") else said.splitlines()[-1])
        return done.stdout


class Recipe(NamedTuple):
    """What an environment is made of."""

    python: str
    wheel: Path
    pins: dict[str, str]
    constraints: list[str] | None
    """The source's pins for the libraries that the record does not name. None if the record names them all."""


def rebuild(stored: StoredRun, source: str | None) -> RebuiltEnvironment:
    """Returns the run's environment, which is installed unless the cache has it. `source` replaces its Turnback."""
    find_uv()
    recipe = _recipe(stored, source)
    folder = environments_folder() / _name(recipe)
    with FileLock(f"{folder}.lock"):
        # The mark comes last, so an installation that was cut short is made again.
        if not (mark := folder / "complete").exists():
            shutil.rmtree(folder, ignore_errors=True)
            _install(recipe, folder, stored.scratch)
            mark.touch()
    return RebuiltEnvironment(folder)


def _recipe(stored: StoredRun, source: str | None) -> Recipe:
    recorded, versions = recorded_environment(stored.files), stored.record["versions"]
    if recorded and not source:
        (wheel := stored.scratch / Path(recorded.wheel).name).write_bytes(stored.files[recorded.wheel])
        return Recipe(_find_python(recorded.python), wheel, recorded.distributions, None)
    if not source:
        raise InputError(
            f"{stored.run.id} was made by Turnback {versions['turnback']}, which did not record its own package. Name "
            f"that release with --source. {KINDS}"
        )
    python, built = _find_python(versions["python"]), build_source(source, stored.scratch)
    if recorded:
        return Recipe(python, built.wheel, recorded.distributions, None)
    pins = {name: version for name, version in versions.items() if name not in NOT_LIBRARIES}
    return Recipe(python, built.wheel, pins, _other_pins(built, pins))


def _other_pins(built: BuiltSource, pins: dict[str, str]) -> list[str]:
    """Returns the source's pins without those of the libraries whose versions the record gives."""
    named = (re.match(r"([\w.-]+)==[^\\]*", line) for line in built.requirements)
    return [pin[0] for pin in named if pin and canonicalize_name(pin[1]) not in pins]


def _find_python(version: str) -> str:
    """Returns the path of that version of Python, or else of another with the same minor version."""
    if version == platform.python_version():
        return str(Path(sys.executable).resolve())
    search, advice = ("python", "find", "--system", "--no-project"), f"Install it with `uv python install {version}`."
    with suppress(InputError):
        return uv(*search, version, task="find Python", advice="")
    if (minor := version.rpartition(".")[0]) == platform.python_version().rpartition(".")[0]:
        return str(Path(sys.executable).resolve())
    return uv(*search, minor, task=f"find Python {version}, which made the run", advice=advice)


def _name(recipe: Recipe) -> str:
    """Returns a folder's name that only this recipe has. A wheel counts by its files, and not by when it was built."""
    digest = hashlib.sha256(json.dumps([recipe.python, recipe.pins, recipe.constraints]).encode())
    with zipfile.ZipFile(recipe.wheel) as wheel:
        for name in sorted(wheel.namelist()):
            digest.update(name.encode() + wheel.read(name))
    return f"{recipe.wheel.name.split('-')[1]}-{digest.hexdigest()[:16]}"


def _install(recipe: Recipe, folder: Path, scratch: Path) -> None:
    uv("venv", "--no-project", "--python", recipe.python, folder, task=f"make {folder}", advice="Check the free space.")
    (pins := scratch / "pins.txt").write_text("".join(f"{name}=={version}\n" for name, version in recipe.pins.items()))
    (constraints := scratch / "constraints.txt").write_text("\n".join(recipe.constraints or []))
    others = ["--no-deps"] if recipe.constraints is None else ["--constraint", str(constraints)]
    uv(
        *("pip", "install", "--python", str(folder), "--requirement", str(pins), *others, str(recipe.wheel)),
        task="install the run's libraries",
        advice="Check that your package index can be reached and has these versions. UV_DEFAULT_INDEX sets another.",
    )
