"""Tell from a granule's header alone that it is of no use, before any array is fetched."""

import numpy as np

from aotflow.core.errors import InputError
from aotflow.core.region import NEIGHBOUR_MARGIN, Region
from aotflow.geography.sphere import unit_vectors
from aotflow.readers.granule import Granule, Outline
from aotflow.readers.hdf5 import Files
from aotflow.readers.registry import FORMATS

# These are in degrees of arc.
_BULGE = 0.4  # pixels may lie so far beyond the ring: the track curves, and scans fan out
_STEP = 0.3  # between the points that stand for the ring's inside
_RADII = (12, 35)  # of a credible ring: half a swath is 13.7, and six minutes reach 18


def read_outline(granule: Granule, files: Files) -> Outline | None:
    """What the granule's header says of its light and its place, if anything."""
    read = FORMATS[granule.format].outline
    try:
        return read(granule, files) if read else None
    except InputError:
        return None  # opening the granule will report the fault


def why_useless(granule: Granule, files: Files, region: Region | None) -> str | None:
    """The reason "night" or "outside the bbox", if the header leaves no doubt; else None."""
    return why_ruled_out(read_outline(granule, files), region)


def why_ruled_out(outline: Outline | None, region: Region | None) -> str | None:
    """As `why_useless`, from an outline that has been read."""
    if outline is None:
        return None
    if outline.is_night:
        return "night"
    if region is None or (inside := _points_inside(outline)) is None:
        return None
    # Every place within the ring is less than a step from one of the points.
    within_reach = region.widened(NEIGHBOUR_MARGIN).widened(_BULGE + _STEP)
    return None if within_reach.contains(*inside).any() else "outside the bbox"


def _ring(outline: Outline) -> np.ndarray | None:
    """The ring as unit vectors; None if it is absent, is no numbers or has fill values."""
    try:
        latitude, longitude = np.array([outline.latitude, outline.longitude], float).reshape(2, -1)
    except (TypeError, ValueError):
        return None
    is_on_earth = (np.abs(latitude) <= 90).all() and (np.abs(longitude) <= 360).all()
    return unit_vectors(latitude, longitude) if is_on_earth and latitude.size >= 4 else None


def _points_inside(outline: Outline) -> tuple[np.ndarray, np.ndarray] | None:
    """The latitudes and longitudes of a lattice that covers the ring; None if that is no swath's.

    It is laid out on the plane that touches the Earth at the ring's centre. There, great circles
    are straight, and neither the date line nor a pole is special.
    """
    from scipy.spatial import ConvexHull, QhullError  # slow to import, and needed only with a box

    if (ring := _ring(outline)) is None:
        return None
    frame = np.linalg.svd(ring.mean(axis=0, keepdims=True))[2]  # to the centre, and two across
    frame *= np.sign(ring[0] @ frame[0])
    upward, *across = frame @ ring.T
    if not _RADII[0] < np.degrees(np.arccos(upward.min().clip(-1, 1))) < _RADII[1]:
        return None
    try:
        hull = ConvexHull(np.transpose(across / upward))
    except QhullError:  # the points lie on one line
        return None

    step = np.radians(_STEP)
    bounds = zip(hull.min_bound - step, hull.max_bound + step, strict=True)
    lattice = np.reshape(np.meshgrid(*(np.arange(*ends, step) for ends in bounds)), (2, -1))
    beyond_edges = hull.equations[:, :2] @ lattice + hull.equations[:, 2:]
    lattice = lattice[:, beyond_edges.max(axis=0) <= step]
    x, y, z = frame[0][:, None] + frame[1:].T @ lattice
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
