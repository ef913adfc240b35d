"""The versions of Turnback, Python and the libraries that a result came from."""

import hashlib
import os
import platform
from functools import cache
from importlib import resources
from importlib.metadata import version
from pathlib import Path

from turnback import __version__

LIBRARIES = (
    *("charset-normalizer", "cvxpy", "dvc", "highspy", "holidays", "jinja2", "llvmlite", "numba", "numpy", "pandas"),
    *("plotly", "prefect", "pyarrow", "pydantic", "python-calamine", "scipy", "tzdata"),
)
CODE = "turnback's code"
HASHED = (".py", ".html", ".js", ".css", ".toml")
PACKAGED = (*HASHED, ".yaml", "py.typed")


@cache
def versions() -> dict[str, str]:
    """Returns the versions that a record names. Later releases call this in a rebuilt environment, so it must stay."""
    code = {"turnback": __version__, CODE: _code_hash(), "python": platform.python_version()}
    return (
        code | {"platform": f"{platform.system()} {platform.machine()}"} | {name: version(name) for name in LIBRARIES}
    )


def changed_versions(old: dict[str, str], new: dict[str, str]) -> list[tuple[str, str, str]]:
    """Returns the name, the old version and the new version of everything that differs."""
    return [(name, was, new[name]) for name, was in old.items() if new.get(name, was) != was]


def package_files() -> dict[str, Path]:
    """Returns the files of the running Turnback, by their path in the installed package.

    Installed, the package is one folder. In a checkout, stages/ and flows/ lie beside it.
    """
    files: dict[str, Path] = {}
    for prefix, package in (("", "turnback"), ("stages/", "turnback.stages"), ("flows/", "turnback.flows")):
        root = Path(str(resources.files(package)))
        for folder, subfolders, names in os.walk(root):
            subfolders[:] = [name for name in subfolders if name != "__pycache__" and name[0] != "."]
            found = (Path(folder, name) for name in names if name.endswith(PACKAGED) and name[0] != ".")
            files |= {prefix + file.relative_to(root).as_posix(): file for file in found}
    return dict(sorted(files.items()))


def _code_hash() -> str:
    """Returns a hash of the library and the stages, which make every result."""
    code = (file for name, file in package_files().items() if name.endswith(HASHED) and not name.startswith("flows/"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in code)).hexdigest()[:12]
