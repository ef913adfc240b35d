"""Keeps a run's memory down to what its largest stage needs."""

import ctypes
import gc
import os
import platform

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


def release_memory() -> None:
    """Frees the objects that only refer to each other, and gives unused memory back to the system."""
    import pyarrow as pa

    gc.collect()
    pa.default_memory_pool().release_unused()
