"""Look at the header of a local file, in the few cases where its name does not tell enough."""

import os

import h5py

from aotflow.files.text import HEAD_BYTES, looks_like_web_page

_HDF5_MARK = b"\x89HDF"
# NOAA's HDF5 products have the first, and NASA's netCDF swaths have one of the others.
_GRANULE_GROUPS = ("All_Data", "observation_data", "geolocation_data")


def seems_whole(path: str | os.PathLike[str]) -> bool:
    """Whether a file can be read, is no web page and, if HDF5, is as long as its header says."""
    try:
        with open(path, "rb") as stream:
            head = stream.read(HEAD_BYTES)
        if head.startswith(_HDF5_MARK):
            h5py.File(path, "r", locking=False).close()
    except OSError:
        return False
    return not looks_like_web_page(head)


def is_laid_out_as_granule(path: str) -> bool:
    """Whether a file has the groups of an SDR, of an L1B file or of their cloud masks."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            return any(group in file for group in _GRANULE_GROUPS)
    except (OSError, KeyError, RuntimeError):  # what h5py raises for a damaged file
        return False
