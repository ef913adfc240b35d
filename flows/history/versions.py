"""The versions of Turnback, Python and the libraries that a result came from."""

import hashlib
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


@cache
def versions() -> dict[str, str]:
    code = {"turnback": __version__, "turnback's code": _code_hash(), "python": platform.python_version()}
    return (
        code | {"platform": f"{platform.system()} {platform.machine()}"} | {name: version(name) for name in LIBRARIES}
    )


def changed_versions(old: dict[str, str], new: dict[str, str]) -> list[tuple[str, str, str]]:
    """Returns the name, the old version and the new version of everything that differs."""
    return [(name, was, new[name]) for name, was in old.items() if new.get(name, was) != was]


def _code_hash() -> str:
    """Returns a hash of the library and the stages, which make every result. In a checkout they are two folders."""
    library, stages = (Path(str(resources.files(name))) for name in ("turnback", "turnback.stages"))
    files = {f"stages/{file.name}": file for file in stages.glob("*.py")}
    files |= {file.relative_to(library).as_posix(): file for file in library.rglob("*.*")}
    kept = sorted(name for name in files if name.endswith((".py", ".html", ".js", ".css")) and name[:6] != "flows/")
    return hashlib.sha256(b"".join(files[name].read_bytes() for name in kept)).hexdigest()[:12]
