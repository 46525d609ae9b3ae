"""Choose the exporter for a request, and write its files."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import h5netcdf
import xarray as xr

from aotflow.core.errors import AotflowError, SettingsError, StoreError
from aotflow.export.assimilation import open_assimilation
from aotflow.export.drafts import drafts, publish
from aotflow.export.geotiff import write_geotiff
from aotflow.export.grids import open_grids
from aotflow.export.netcdf import write_netcdf
from aotflow.export.request import FROM_SWATHS, Request, profiles_with_swaths
from aotflow.export.snow import export_snow
from aotflow.store.manifest import read_manifest
from aotflow.store.open_kept import kept_files, require_kept

Exporter = Callable[[Request], Iterator[Path]]

_WRITERS = {"netcdf": (write_netcdf, "nc"), "geotiff": (write_geotiff, "tif")}


def _write(request: Request, dataset: xr.Dataset, path: Path) -> Path:
    write, _ = _WRITERS[request.file_format]
    with drafts(path.parent) as folder:
        write(dataset, folder / "draft")
        publish([folder / "draft"], [path])
    return path


def _grids(request: Request) -> Iterator[Path]:
    opener = open_assimilation if request.what == "assimilation" else open_grids
    grids, labels = opener(request)
    if request.is_one_file and request.file_format == "netcdf":
        yield _write(request, grids, *request.paths([request.output.name]))
        return
    _, suffix = _WRITERS[request.file_format]
    paths = request.paths([f"{request.what}.{request.cube}.{label}.{suffix}" for label in labels])
    for step, path in enumerate(paths):
        yield _write(request, grids.isel(time=[step]), path)


def _swaths(request: Request) -> Iterator[Path]:
    if request.file_format != "netcdf":
        raise SettingsError(f"The {request.what} lie on no grid, as GeoTIFF needs. Use netCDF.")
    require_kept(request.folder, request.what)
    found = [*kept_files(request.folder, request.what, request.cube, request.start, request.end)]
    for (files, name), path in zip(found, request.paths([n for _, n in found]), strict=True):
        with files.open(name) as swath:
            yield _write(request, request.selected(swath), path)


def _snow(request: Request) -> Iterator[Path]:
    if request.is_one_file or request.file_format != "netcdf" or request.variables:
        raise SettingsError(
            f"Snow {request.what} have a fixed layout and names of their own. "
            "Give a folder as --output, without --format and --variable."
        )
    # The names are known only once the files are made.
    with drafts(request.output) as folder:
        finished = export_snow(request.folder, request.what, folder, request.start, request.end)
        for draft in finished:
            with h5netcdf.File(draft, "r+") as file:
                file.attrs.update(request.versions)
        paths = request.paths([draft.name for draft in finished])
        publish(finished, paths)
    yield from paths


_AEROSOL: dict[str, Exporter] = {
    "days": _grids,
    "months": _grids,
    "seasons": _grids,
    "pixels": _swaths,
    "cells": _swaths,
    "assimilation": _grids,
}
_SNOW: dict[str, Exporter] = {"days": _grids, "swaths": _snow, "tiles": _snow, "cmg": _snow}


def _check_thaw(request: Request) -> None:
    """Refuse a store whose days all wait to be solved, and swaths of the thaw, which has none."""
    snapshot = request.snapshot
    if snapshot.unfinished and not snapshot.days:
        raise StoreError(snapshot.unfinished)
    if snapshot.unfinished:
        warnings.warn(snapshot.unfinished, stacklevel=3)
    if request.cube in snapshot.manifest.deferred and request.what in FROM_SWATHS:
        having = profiles_with_swaths(snapshot.manifest)
        other = f", or give --profile {having[0]}" if having else ""
        raise SettingsError(
            f"{request.cube} has places, and no {FROM_SWATHS[request.what]}. "
            f"Export its days, months or seasons{other}."
        )


def export_files(request: Request) -> Iterator[Path]:
    """Carry out an export, yielding each file once it is whole."""
    manifest = read_manifest(request.folder)
    manifest.cube(request.profile)  # refuses an unknown one
    exporters = _SNOW if manifest.identity["product"] == "snow" else _AEROSOL
    if request.what not in exporters:
        choices = ", ".join(exporters)
        raise SettingsError(f"Cannot export '{request.what}' from this store. Use {choices}.")
    if manifest.deferred:
        _check_thaw(request)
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
