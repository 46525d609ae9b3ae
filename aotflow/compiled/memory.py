"""Spend less time on managing memory than Dask's and Python's defaults do."""

import atexit
import ctypes
import functools
import gc
import os
import platform

_KEPT_BYTES = 2**26
# A strip's arrays are smaller. A block's are not, and go back at once, so Dask can spill them.
_LARGEST_REUSED_BYTES = 2**22

_OBJECTS_BETWEEN_COLLECTIONS = 50_000

_DASKS_DEFAULT = "65536"
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # glibc's malloc.h


@functools.cache
def reuse_freed_memory() -> None:
    """Replace Dask's default for this process. Any other choice of the user's stands.

    Dask starts workers that hand every freed array back to the system, from which the next must
    be faulted in again. For work in strips, that doubles the time.
    """
    is_default = os.environ.get("MALLOC_TRIM_THRESHOLD_") == _DASKS_DEFAULT
    if is_default and platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        libc.mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)


def collect_garbage_seldom() -> None:
    """Make garbage collections rare. Only for a process that aotflow itself has started.

    Importing Dask and Numba makes very many lasting objects, which Python would otherwise search
    for cycles again and again, and once more as it exits.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
