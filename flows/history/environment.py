"""A run's whole environment, as two files in its tag: the pinned versions, and Turnback's own package as a wheel.

The same versions always give the same bytes, so git stores them once however many runs they make. The package is one
file and not a tree, because DVC walks every tag's tree. Neither file says where anything was installed from.
"""

import base64
import hashlib
import io
import json
import platform
import re
import zipfile
from collections.abc import Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from turnback import __version__
from turnback.flows.history.versions import package_files
from turnback.support.formats import FORMAT, check_format

MANIFEST = "environment/environment.json"
USED_IF_INSTALLED = ("bottleneck", "numexpr")
"""pandas computes with these if it finds them, which can change the last digits."""


class RecordedEnvironment(NamedTuple):
    python: str
    distributions: dict[str, str]
    """The version of each, by name."""
    wheel: str
    """The path of Turnback's package in the tag."""


def environment_files() -> dict[str, bytes]:
    """Returns the files that record the running environment, by their path in a tag."""
    wheel = f"environment/turnback-{__version__}-py3-none-any.whl"
    manifest = {"format": FORMAT} | RecordedEnvironment(platform.python_version(), distributions(), wheel)._asdict()
    return {MANIFEST: json.dumps(manifest, indent=2).encode(), wheel: _wheel()}


def recorded_environment(files: Mapping[str, bytes]) -> RecordedEnvironment | None:
    """Returns the environment in a tag's files, or None for a run of 0.1.0, which recorded none."""
    if MANIFEST not in files:
        return None
    manifest = json.loads(files[MANIFEST])
    check_format(manifest.get("format"), Path(MANIFEST))
    return RecordedEnvironment(*(manifest[field] for field in RecordedEnvironment._fields))


@cache
def distributions() -> dict[str, str]:
    """Returns the version of each installed distribution that Turnback needs, directly or through another."""
    found, seen = {}, set()
    waiting = [(name, "") for name in ("turnback", *USED_IF_INSTALLED)]
    while waiting:
        if (wanted := waiting.pop()) in seen:
            continue
        seen.add(wanted)
        name, extra = wanted
        try:
            found[name], lines = _version_and_needs(name)
        except PackageNotFoundError:
            continue
        # Most lines are for extras that nobody asked for, and parsing them would take most of the time.
        for need in (Requirement(line) for line in lines if extra or not re.search(r"\bextra *==", line)):
            if not need.marker or need.marker.evaluate({"extra": extra}):
                waiting += [(canonicalize_name(need.name), its_extra) for its_extra in ("", *need.extras)]
    return {name: version for name, version in sorted(found.items()) if name != "turnback"}


def _version_and_needs(name: str) -> tuple[str, list[str]]:
    """Returns an installed distribution's version and its requirements, without parsing its long description."""
    installed = distribution(name)
    header = (installed.read_text("METADATA") or "").partition("\n\n")[0]
    if version := re.search(r"^Version: (\S+)", header, re.MULTILINE):
        return version[1], re.findall(r"^Requires-Dist: (.+)", header, re.MULTILINE)
    return installed.version, installed.requires or []


def _wheel() -> bytes:
    """Returns a wheel of the running package. It is not compressed, so that git can store a new one as a difference."""
    info = f"turnback-{__version__}.dist-info"
    scripts = sorted(f"{script.name} = {script.value}\n" for script in distribution("turnback").entry_points)
    files = {f"turnback/{name}": file.read_bytes() for name, file in package_files().items()} | {
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: turnback\nVersion: {__version__}\nLicense: MIT\n".encode(),
        f"{info}/WHEEL": b"Wheel-Version: 1.0\nGenerator: turnback\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": "".join(["[console_scripts]\n", *scripts]).encode(),
    }
    rows = [f"{name},sha256={_digest(content)},{len(content)}\n" for name, content in files.items()]
    files[f"{info}/RECORD"] = "".join([*rows, f"{info}/RECORD,,\n"]).encode()
    with zipfile.ZipFile(written := io.BytesIO(), "w") as wheel:
        for name, content in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o100644 << 16
            wheel.writestr(member, content)
    return written.getvalue()


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
