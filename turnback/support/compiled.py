"""Compiles functions with Numba. This is the only module that uses Numba's undocumented options.

Numba's runtime is turned off, because it counts references to every array of a named tuple at every call. So compiled
functions cannot allocate arrays, and work in those that they are given. They cannot use `:=` either.
pyproject.toml bounds Numba's version, and tests/test_internals.py fails if the options change.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np

from turnback.support.arrays import Flags, Floats, Int32s, Ints

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compiles a function for Python to call.

    Numba's cache notices only changes to the kernel's own file. After changing a helper, delete __pycache__.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def kernel_helper(function: Function) -> Function:
    """Makes a function that kernels can call. It compiles much faster than a kernel. Python calls it uncompiled."""
    return cast(Function, numba.extending.register_jitable(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined_helper(function: Function) -> Function:
    """Makes a helper for an innermost loop. It is compiled into its callers, as passing named tuples is slow."""
    return cast(
        Function, numba.extending.register_jitable(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    )


@kernel_helper
def pick(count: int) -> int:
    """Returns a random whole number from 0 up to, and not including, `count`."""
    return int(np.random.random() * count)


@kernel_helper
def chance(probability: float) -> bool:
    """Returns True with this probability."""
    return bool(np.random.random() < probability)


def compile_now(function: Any) -> None:
    """Compiles a kernel for the types that it declares, or loads it from the cache, ahead of its first call."""
    hints = get_type_hints(function.py_func, include_extras=True)
    function.compile(tuple(_numba_type(hint) for name, hint in hints.items() if name != "return"))


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
    if get_origin(hint) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(member) for member in get_args(hint)])
    if hint in (int, float, bool):
        return numba.typeof(hint())
    array, dimensions = get_args(hint) if get_origin(hint) is Annotated else (hint, 1)
    kinds = {Ints: numba.int64, Int32s: numba.int32, Floats: numba.float64, Flags: numba.boolean}
    return numba.types.Array(kinds[array], dimensions, "C")
