"""Puts one folder in the place of another at one stroke."""

import ctypes
import sys
from pathlib import Path

AT_CWD, EXCHANGE = -100, 2


def swap_folders(one: Path, other: Path) -> bool:
    """Says whether it could. Linux and macOS can, on most local disks, but Python has no call for it."""
    library, first, second = None if sys.platform == "win32" else ctypes.CDLL(None), bytes(one), bytes(other)
    if call := getattr(library, "renameat2", None):
        return bool(call(AT_CWD, first, AT_CWD, second, EXCHANGE) == 0)
    return bool((call := getattr(library, "renamex_np", None)) and call(first, second, EXCHANGE) == 0)
