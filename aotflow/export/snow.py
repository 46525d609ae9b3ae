"""Export kept snow products under the groups and names of VNP10, VNP10A1 and VNP10C1."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import pandas as pd
import xarray as xr

from aotflow.core.errors import StoreError
from aotflow.core.scene import POSITION
from aotflow.export.netcdf import write_netcdf
from aotflow.snow.schema import NASA_SUMMARY, NASA_SWATH, nasa_attributes
from aotflow.snow.summary import percentages, summary_counts
from aotflow.store.folder import Folder
from aotflow.store.kept import KeptFiles
from aotflow.store.manifest import read_manifest
from aotflow.store.open_kept import kept_files, require_kept

_Kept = tuple[KeptFiles, str]

_PREFIXES = {"npp": "VNP", "j01": "VJ1", "j02": "VJ2"}
_LINES = ("number_of_lines", "number_of_pixels")
_NO_POSITION = np.float32(-999)
_CHUNK = 512
# The product's name, the grid's group, and its axes by the names that they have when kept.
_GRIDS = {
    "tiles": ("10A1", "VIIRS_Grid_IMG_2D", {"y": "YDim", "x": "XDim"}),
    "cmg": ("10C1", "VIIRS_Daily_SnowCover_CMG", {name: name for name in POSITION}),
}


def _prefix(dataset: xr.Dataset) -> str:
    """NASA's prefix for the platform, or "VIIRS" for merged ones."""
    return _PREFIXES.get(dataset.attrs["platform"], "VIIRS")


@contextmanager
def _created(path: Path, attributes: Mapping[str, Any]) -> Iterator[h5netcdf.File]:
    """A new netCDF file with these attributes, and with the product that its name begins with."""
    with h5netcdf.File(path, "w") as file:
        file.attrs.update({**attributes, "ShortName": path.name.partition(".")[0]})
        yield file


def _add_image(
    group: h5netcdf.Group, name: str, axes: tuple[str, ...], like: xr.DataArray, **extra: Any
) -> h5netcdf.Variable:
    attributes = (like.attrs if name in POSITION else nasa_attributes(name, packing=True)) | extra
    variable = group.create_variable(
        name,
        axes,
        like.dtype,
        fillvalue=attributes.pop("_FillValue", None),
        chunks=tuple(min(length, _CHUNK) for length in like.shape),
        compression="gzip",
        compression_opts=1,
        shuffle=True,
    )
    variable.attrs.update(attributes)
    return variable


def _six_minutes(kept: _Kept) -> tuple[str, pd.Timestamp, int]:
    """The swath that a block belongs to: that of its middle scan."""
    files, name = kept
    with files.open(name) as block:
        middle = pd.Timestamp(block["time"].values[block.sizes["y"] // 2])
        return _prefix(block), middle.floor("6min"), block.sizes["x"]


def _write_swath(path: Path, blocks: list[xr.Dataset]) -> None:
    """Write six minutes in the layout of VNP10, a block at a time to spare the memory."""
    first, last = (pd.Timestamp(blocks[end]["time"].values[end]) for end in (0, -1))
    span = {
        "StartTime": f"{first:%Y-%m-%d %H:%M:%S}.000",
        "EndTime": f"{last:%Y-%m-%d %H:%M:%S}.000",
    }
    with _created(path, blocks[0].attrs | span) as file:
        lines = sum(block.sizes["y"] for block in blocks)
        file.dimensions = dict(zip(_LINES, (lines, blocks[0].sizes["x"]), strict=True))
        place, snow = file.create_group("GeolocationData"), file.create_group("SnowData")
        for name in POSITION:
            _add_image(place, name, _LINES, blocks[0][name], _FillValue=_NO_POSITION)
        for name in NASA_SWATH:
            _add_image(snow, name, _LINES, blocks[0][name], coordinates=" ".join(POSITION))
        top, counts = 0, Counter[str]()
        for block in blocks:
            rows = slice(top, top + block.sizes["y"])
            top = rows.stop
            for name in POSITION:
                place[name][rows] = np.nan_to_num(block[name].values, nan=float(_NO_POSITION))
            for name in NASA_SWATH:
                snow[name][rows] = block[name].values
            counts.update(summary_counts(block["NDSI_Snow_Cover"].values, block["Basic_QA"].values))
        shares = {name: f"{share:.1f}%" for name, share in percentages(counts).items()}
        thresholds = {k: v for k, v in file.attrs.items() if k.endswith("_screen_threshold")}
        snow.attrs.update(thresholds | {name: shares[name] for name in NASA_SUMMARY})
        file.attrs.update(shares | {"QAPercentCloudCover": shares["Cloud_cover"]})


def _export_swaths(found: Iterable[_Kept], output_dir: Path) -> Iterator[Path]:
    keyed = sorted(((_six_minutes(kept), kept) for kept in found), key=lambda pair: pair[0])
    for (prefix, start, _), members in groupby(keyed, lambda pair: pair[0]):
        path = output_dir / f"{prefix}10.A{start:%Y%j.%H%M}.aotflow.nc"
        with ExitStack() as stack:
            _write_swath(path, [stack.enter_context(files.open(n)) for _, (files, n) in members])
        yield path


def _export_grid(what: str, files: KeptFiles, name: str, output_dir: Path) -> Path:
    product, grid_name, axes = _GRIDS[what]
    with files.open(name) as dataset:
        tile = f".{dataset.attrs['tile']}" if what == "tiles" else ""
        path = output_dir / f"{_prefix(dataset)}{product}.A{files.day:%Y%j}{tile}.aotflow.h5"
        with _created(path, dataset.attrs) as file:
            grid = file.create_group(f"HDFEOS/GRIDS/{grid_name}")
            fields = grid.create_group("Data Fields")
            home = grid if what == "tiles" else fields
            for axis, renamed in axes.items():
                home.dimensions[renamed] = dataset.sizes[axis]
                variable = home.create_variable(renamed, (renamed,), data=dataset[axis].values)
                variable.attrs.update(dataset[axis].attrs)
            for key, array in dataset.data_vars.items():
                if array.ndim:
                    image = _add_image(fields, str(key), (*axes.values(),), array, **array.attrs)
                    image[:] = array.values
                else:
                    fields.create_variable(str(key), data=array.values).attrs.update(array.attrs)
    return path


def _export_binary_swath(files: KeptFiles, name: str, output_dir: Path) -> Path:
    """Export one of NOAA's swaths with the variables that it is kept in: it has no VNP10 form."""
    path = output_dir / f"snow_binary.{name.removeprefix('swaths.noaa.')}"
    with files.open(name) as swath:
        write_netcdf(swath, path)
    return path


def export_snow(
    folder: Folder, what: str, output_dir: Path, start: date | None, end: date | None
) -> list[Path]:
    """Write a snow store's "swaths", "tiles" or "cmg" into a folder, and return the files."""
    identity = read_manifest(folder).identity
    if identity["algorithm"] != "nasa" and what != "swaths":
        raise StoreError(
            f"{folder} holds NOAA's snow cover, which has no {what}. Export its swaths."
        )
    require_kept(folder, what)
    if not (found := [*kept_files(folder, what, None, start, end)]):
        raise StoreError(f"{folder} has no {what} on those days. See aotflow status for its days.")
    output_dir.mkdir(parents=True, exist_ok=True)
    if identity["algorithm"] != "nasa":
        return [_export_binary_swath(*kept, output_dir) for kept in found]
    if what == "swaths":
        return [*_export_swaths(found, output_dir)]
    return [_export_grid(what, *kept, output_dir) for kept in found]
