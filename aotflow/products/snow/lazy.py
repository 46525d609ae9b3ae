"""The snow-cover products as a lazy operation on Datasets."""

from functools import partial
from itertools import pairwise

import dask.array as da
import numpy as np
import xarray as xr

from aotflow.config import Config, load_settings
from aotflow.core.errors import InputError
from aotflow.core.imagery import I_BANDS
from aotflow.core.scene import MASKS, POSITION, SCENE_VARIABLES, Swath
from aotflow.lazy.blocks import Images, as_arrays
from aotflow.lazy.dataset import with_users_variables
from aotflow.lazy.images import chunks_of, require
from aotflow.lazy.overlap import Step, map_swaths
from aotflow.products.snow.datasets import snow_swath
from aotflow.products.snow.provenance import snow_attributes
from aotflow.snow import noaa
from aotflow.snow.algorithms import SnowAlgorithm, snow_algorithm
from aotflow.snow.schema import NASA_SUMMARY, NASA_SWATH, NOAA_PIXELS, Algorithm
from aotflow.snow.settings import SnowSettings
from aotflow.snow.summary import percentages, summary_counts


def _classify(
    algorithm: SnowAlgorithm, settings: SnowSettings, swath: Swath, core: slice
) -> Images:
    return algorithm.classify(swath.rows(core), settings)


def _mean_of_four(values: da.Array) -> da.Array:
    """Each 2×2 window's mean at all four of its pixels, lazily.

    Chunk edges move to even rows and columns and back, so that no window is cut.
    """
    even = []
    for sizes in values.chunks:
        edges = np.unique([0, *(np.cumsum(sizes[:-1], dtype=int) // 2 * 2), sum(sizes)])
        even.append(tuple(int(stop - start) for start, stop in pairwise(edges)) or sizes)
    means = values.rechunk(tuple(even)).map_blocks(noaa.mean_of_four, meta=values)
    return means.rechunk(values.chunks)


def snow_cover(
    scene: xr.Dataset, algorithm: Algorithm = "nasa", *, config: Config = None
) -> xr.Dataset:
    """Map snow for every pixel of an I-band scene, lazily. Chunking changes nothing.

    Parameters
    ----------
    scene
        From `open_granules(inputs, bands="I")`, or any Dataset on (y, x) with `I01`, `I02`, `I03`,
        `I05`, `solar_zenith`, the masks and, for "nasa", `M04`. "noaa" also uses `aot550`, `M15`,
        `M16` and the upstream flags where the scene has them.
    algorithm
        "nasa" gives `NDSI_Snow_Cover`, `NDSI`, `Basic_QA` and `Algorithm_bit_flags_QA`, coded as
        in VNP10, and that product's summary percentages as scalars. "noaa" gives `snow_binary`
        (1, 0 or NaN) with weights and flags, and `snow_fraction`, whose value for each 2×2 pixels
        stands at all four.
    config
        A TOML file of settings, or a mapping of the same shape.
    """
    settings = load_settings(config).snow
    chosen = snow_algorithm(algorithm)
    remedy = 'A snow scene is on the I-band grid, as open_granules(inputs, bands="I") gives.'
    needed = {*I_BANDS, "solar_zenith", *({"M04"} & {*chosen.inputs})}
    require(scene, needed, remedy)
    if "surface_type" not in scene or "supplied_in_part" in scene["surface_type"].attrs:
        needed |= {*POSITION}
        require(scene, POSITION, remedy)
    needs_thickness = algorithm == "noaa" and settings.use_cloud_optical_thickness
    if needs_thickness and "cloud_optical_thickness" not in scene:
        raise InputError(
            "The Dataset lacks cloud_optical_thickness. "
            "Add it, or turn snow.use_cloud_optical_thickness off."
        )
    inputs = {name: SCENE_VARIABLES[name] for name in sorted({*chosen.inputs, *needed})}
    outputs = NASA_SWATH if algorithm == "nasa" else NOAA_PIXELS
    step = Step(f"{algorithm}_snow", partial(_classify, chosen, settings), inputs, outputs)
    chunks = chunks_of(scene, [name for name in inputs if name in scene.variables])
    dtypes = {name: variable.dtype for name, variable in outputs.items()}
    arrays = as_arrays(map_swaths(step, scene), dtypes, chunks)
    if algorithm == "noaa":
        arrays |= {name: _mean_of_four(arrays[source]) for name, source in noaa.AGGREGATED.items()}

    partly = {name for name in MASKS if name in scene and "supplied_in_part" in scene[name].attrs}
    fallbacks = chosen.fallbacks({*map(str, scene.variables)} - partly)
    attributes = snow_attributes(algorithm, settings, fallbacks, "simulated" in scene.attrs)
    product = snow_swath(arrays, algorithm, None, scene.attrs | attributes, packing=True)
    if algorithm == "nasa":
        shares = percentages(summary_counts(arrays["NDSI_Snow_Cover"], arrays["Basic_QA"]))
        for name, variable in NASA_SUMMARY.items():
            product[name] = ((), shares[name], variable.attributes())
    place = {name: scene.variables[name] for name in (*POSITION, "time") if name in scene.variables}
    return with_users_variables(product.assign_coords(place), scene)
