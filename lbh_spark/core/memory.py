"""Giving back memory that has been freed."""

import ctypes
import sys


def return_free_memory() -> None:
    """glibc keeps it, in pieces that the next large array seldom fits into."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
