"""The one way that functions are compiled.

Compiled functions work in the arrays that they are given, and allocate none. Without its runtime, Numba does not
count references to each array of a named tuple at every call. It cannot type `:=`.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np

from turnback.arrays import Flags, Floats, Ints, Smalls

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """A function that Python calls. It is cached by its own file: after changing a part, delete __pycache__."""
    return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def part(function: Function) -> Function:
    """A function for kernels to call, which compiles much faster. Python calls its plain version."""
    return cast(Function, numba.extending.register_jitable(no_cpython_wrapper=True, **_OPTIONS)(function))


def inner_part(function: Function) -> Function:
    """A part for an innermost loop. It is compiled into its callers, as passing named tuples is slow."""
    return cast(
        Function, numba.extending.register_jitable(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    )


@part
def pick(count: int) -> int:
    return int(np.random.random() * count)


@part
def chance(probability: float) -> bool:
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
    kinds = {Ints: numba.int64, Smalls: numba.int32, Floats: numba.float64, Flags: numba.boolean}
    return numba.types.Array(kinds[array], dimensions, "C")
