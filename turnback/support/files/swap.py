"""Exchanges two folders in one step, so that a reader never finds either of them missing or half written."""

import ctypes
import sys
from pathlib import Path

_AT_FDCWD = -100
"""Tells Linux that a relative path starts at the working directory."""
_RENAME_EXCHANGE = 2
"""The flag's value on Linux, and also that of RENAME_SWAP on macOS."""


def swap_folders(first: Path, second: Path) -> bool:
    """Exchanges the folders, and returns whether that was possible.

    Linux and macOS can do it on most local disks. Python has no call for it, so the C library is called.
    """
    if sys.platform == "win32":
        return False
    libc = ctypes.CDLL(None)
    if linux_rename := getattr(libc, "renameat2", None):
        return bool(linux_rename(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE) == 0)
    if macos_rename := getattr(libc, "renamex_np", None):
        return bool(macos_rename(bytes(first), bytes(second), _RENAME_EXCHANGE) == 0)
    return False
