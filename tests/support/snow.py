"""Hand-made I-band scenes, and small simulated archives with I bands."""

from dataclasses import replace

import numpy as np
import xarray as xr

import aotflow
from aotflow.simulate.imagery import write_l1b_imagery, write_sdr_imagery
from aotflow.simulate.l1b import write_l1b
from aotflow.simulate.observation import observe
from aotflow.simulate.sdr import write_sdr
from aotflow.simulate.world import World

# On 20 April 2015: across the snow line in Siberia, and half an orbit later, at night.
SNOW_LINE, NIGHT = 1220073, 1220108
# Cold, clear snow on lowland. Its NDSI is 0.7 / 0.9.
SNOW = {
    **{"I01": 0.8, "I02": 0.7, "I03": 0.1, "I05": 265.0, "M04": 0.8},
    **{"solar_zenith": 50.0, "height": 200.0, "surface_type": 1, "cloud_confidence": 0},
}


def snow_scene(**changes):
    """Values are broadcast to one shape, and None leaves a variable out."""
    given = {name: value for name, value in (SNOW | changes).items() if value is not None}
    images = np.broadcast_arrays(*(np.atleast_2d(value) for value in given.values()))
    return xr.Dataset({name: (("y", "x"), i) for name, i in zip(given, images, strict=True)})


def snow_pixel(algorithm, config=None, **changes):
    product = aotflow.snow_cover(snow_scene(**changes), algorithm, config={"snow": config or {}})
    return {name: value.item() for name, value in product.compute(scheduler="sync").items()}


def some_scans(granule=SNOW_LINE, scans=slice(None), world=None, sampling=8):
    whole = observe(world or World(), granule, sampling=sampling)
    first, stop, _ = scans.indices(whole.scans.size)
    rows = len(whole.swath) // whole.scans.size
    swath = whole.swath.rows(slice(first * rows, stop * rows))
    return replace(whole, swath=swath, scans=whole.scans[scans])


def write_imagery(folder, *observations, format="sdr", cloud_mask=True):
    """Several `observations` share their files."""
    folder.mkdir(parents=True, exist_ok=True)
    writers = {"sdr": (write_sdr, write_sdr_imagery), "l1b": (write_l1b, write_l1b_imagery)}
    writers[format][0](folder, observations, cloud_mask=cloud_mask)
    writers[format][1](folder, observations)
    return folder
