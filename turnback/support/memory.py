"""Keeps a run's memory down to what its largest stage needs, and refuses work that would need too much."""

import atexit
import ctypes
import gc
import os
import platform

import psutil

from turnback.errors import InputError

MAX_GB = 16.0

_M_ARENA_MAX = -8
"""The option of glibc's `mallopt` that limits the number of heaps."""


def use_one_heap() -> None:
    """Makes NumPy, Arrow and all threads share one heap, so that each can reuse the memory that another has freed.

    This holds for the whole process and its children, so only a command may call it, and before Arrow is imported.
    """
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if platform.libc_ver()[0] == "glibc":
        os.environ.setdefault("MALLOC_ARENA_MAX", "1")
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def collect_rarely() -> None:
    """Makes the garbage collector run rarely, and not at exit. This holds for the whole process.

    Importing the libraries makes millions of lasting objects, and collecting among them is slow.
    """
    gc.set_threshold(200_000, 30, 30)
    atexit.register(gc.freeze)


def require_memory(size_bytes: float, purpose: str, advice: str = "") -> None:
    """Raises InputError if an estimate of memory is above MAX_GB, or above what the machine has."""
    limit_gb = min(MAX_GB, psutil.virtual_memory().total / 1e9)
    if size_bytes / 1e9 > limit_gb:
        raise InputError(
            f"The network is too large to plan at once: {purpose} would take about {size_bytes / 1e9:.1f} GB, and the "
            f"limit on this machine is {limit_gb:.1f} GB. Plan a part of it, by listing some routes in network.routes."
            f"{advice}"
        )


def release_memory() -> None:
    """Frees the objects that only refer to each other, and gives unused memory back to the system."""
    import pyarrow as pa

    gc.collect()
    pa.default_memory_pool().release_unused()
