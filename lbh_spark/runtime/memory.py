"""Giving back memory that has been freed."""

import ctypes
import sys


def return_free_memory() -> None:
    """Make glibc release freed memory, which it keeps in pieces too small for a large array."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
