"""Turnback plans a metro's day from its fare-gate counts and its GTFS feed.

The names in `__all__` are the whole public surface in Python. The modules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from turnback.api import Result, Study, inspect, read
    from turnback.errors import InputError, NoPlanError, TurnbackError
    from turnback.model import Instance, Plan, Solution

__version__ = "0.2.0"
__all__ = [
    "InputError",
    "Instance",
    "NoPlanError",
    "Plan",
    "Result",
    "Solution",
    "Study",
    "TurnbackError",
    "__version__",
    "inspect",
    "read",
]


def __getattr__(name: str) -> object:
    """Imports a public name at its first use. The solvers take seconds to import, and `--help` must not wait."""
    if name not in __all__:
        raise AttributeError(f"module 'turnback' has no attribute '{name}'")
    return getattr(import_module("turnback.errors" if name.endswith("Error") else "turnback.api"), name)


def __dir__() -> list[str]:
    return __all__
