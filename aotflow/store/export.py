"""Turn what a store holds into files for other programs."""

from collections.abc import Callable, Iterator
from pathlib import Path

import xarray as xr

from aotflow.model.errors import AotflowError, SettingsError, StoreError
from aotflow.store.datasets import kept_files, require_kept
from aotflow.store.export_geotiff import write_geotiff
from aotflow.store.export_grids import open_grids
from aotflow.store.export_netcdf import write_netcdf
from aotflow.store.export_request import Request, drafts, publish
from aotflow.store.manifest import read_manifest

Exporter = Callable[[Request], Iterator[Path]]

_WRITERS = {"netcdf": (write_netcdf, "nc"), "geotiff": (write_geotiff, "tif")}


def _write(request: Request, dataset: xr.Dataset, path: Path) -> Path:
    write, _ = _WRITERS[request.file_format]
    with drafts(path.parent) as folder:
        write(dataset, folder / "draft")
        publish([folder / "draft"], [path])
    return path


def _grids(request: Request) -> Iterator[Path]:
    grids, labels = open_grids(request)
    if request.is_one_file and request.file_format == "netcdf":
        yield _write(request, grids, *request.paths([request.output.name]))
        return
    profile = read_manifest(request.folder).cube(request.profile)
    _, suffix = _WRITERS[request.file_format]
    paths = request.paths([f"{request.what}.{profile}.{label}.{suffix}" for label in labels])
    for step, path in enumerate(paths):
        yield _write(request, grids.isel(time=[step]), path)


def _swaths(request: Request) -> Iterator[Path]:
    if request.file_format != "netcdf":
        raise SettingsError(f"The {request.what} lie on no grid, as GeoTIFF needs. Use netCDF.")
    require_kept(request.folder, request.what)
    found = [*kept_files(request.folder, request.what, request.profile, request.start, request.end)]
    for (files, name), path in zip(found, request.paths([n for _, n in found]), strict=True):
        with files.open(name) as swath:
            yield _write(request, request.selected(swath), path)


_AEROSOL: dict[str, Exporter] = {
    "days": _grids,
    "months": _grids,
    "seasons": _grids,
    "pixels": _swaths,
    "cells": _swaths,
}
_SNOW: dict[str, Exporter] = {"days": _grids}


def export_files(request: Request) -> Iterator[Path]:
    """Yields each file once it is whole."""
    is_snow = read_manifest(request.folder).identity["product"] == "snow"
    exporters = _SNOW if is_snow else _AEROSOL
    if request.what not in exporters:
        choices = ", ".join(exporters)
        raise SettingsError(f"Cannot export '{request.what}' from this store. Use {choices}.")
    try:
        yield from exporters[request.what](request)
    except AotflowError:
        raise
    except Exception as error:  # each codec and each file system has exceptions of its own
        raise StoreError(
            request.folder.storage.redact(
                f"Cannot export {request.folder} to {request.output}: {error}. Check the free "
                "space, your access to both, and that the store is undamaged."
            )
        ) from error
