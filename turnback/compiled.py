"""The one way that functions are compiled.

Compiled functions work in the arrays that they are given, and allocate none. Without its runtime, Numba does not
count references to each array of a named tuple at every call.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """A function that Python calls. It is cached by its own file: after changing a part, delete __pycache__."""
    return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def part(function: Function) -> Function:
    """A function for kernels to call, which compiles much faster. Python calls its plain version."""
    return cast(Function, numba.extending.register_jitable(no_cpython_wrapper=True, **_OPTIONS)(function))
