"""Gives memory back between stages, so that a run holds only as much as its largest stage needs."""

import gc

import pyarrow as pa


def release_memory() -> None:
    """Frees the objects that only refer to each other, and returns what Arrow's allocator has in reserve."""
    gc.collect()
    pa.default_memory_pool().release_unused()
