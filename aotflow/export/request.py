"""What to export, and where to."""

import os
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from aotflow.core.dates import parse_span
from aotflow.core.errors import SettingsError, StoreError, suggest
from aotflow.store.folder import Folder
from aotflow.store.manifest import Manifest, read_manifest
from aotflow.store.provenance import MIXED_ATTRIBUTE, VERSIONS_ATTRIBUTE
from aotflow.store.snapshot import Snapshot
from aotflow.version import __version__

Format = Literal["netcdf", "geotiff"]

_FORMATS: dict[str, Format] = {
    ".nc": "netcdf",
    ".nc4": "netcdf",
    ".tif": "geotiff",
    ".tiff": "geotiff",
}
# Endings that ask for a kind of file that is not written, with where else to turn.
_OTHER_FILES = {
    "csv tsv txt dat xls xlsx json parquet": " For a table, use aotflow series.",
    "png jpg jpeg pdf svg html": " For a picture, use aotflow map.",
    "zarr h5 he5 hdf hdf5 nc3 cdf netcdf gtiff geotiff grib grib2 grb grb2 mat npy npz": "",
    "shp gpkg geojson kml kmz asc zip tar gz": "",
}
# The exports that are made from kept swaths, with the kind that each needs.
FROM_SWATHS = {"pixels": "pixels", "cells": "cells", "assimilation": "cells"}
_STORE_ATTRIBUTES = ("aotflow_variables", "aotflow_state")


def profiles_with_swaths(manifest: Manifest) -> list[str]:
    """All of a store's profiles but the thaw."""
    return [name for name in manifest.cubes if name not in manifest.deferred]


@dataclass(frozen=True)
class Request:
    """One export, as the user asked for it."""

    folder: Folder
    what: str
    output: Path  # a file if it ends like one, and otherwise a folder
    format: Format | None = None
    profile: str | None = None
    start: date | None = None
    end: date | None = None
    variables: tuple[str, ...] = ()
    overwrite: bool = False

    def __post_init__(self) -> None:
        parse_span(self.start, self.end)  # refuses an end before the start
        if self.format and self.format != self.file_format:
            raise SettingsError(f"{self.output} is no name for {self.format}. Leave out --format.")
        if self.output.exists() and self.output.is_dir() == self.is_one_file:
            found = "a folder" if self.is_one_file else "not a folder"
            raise SettingsError(f"{self.output} exists and is {found}. Choose another --output.")
        ending = self.output.suffix.lower().removeprefix(".")
        for endings, advice in _OTHER_FILES.items():
            if ending in endings.split() and not self.output.is_dir():
                raise SettingsError(
                    f"Exports are not written as .{ending}. "
                    f"Give FILE.nc, FILE.tif or a folder as --output.{advice}"
                )

    @cached_property
    def snapshot(self) -> Snapshot:
        return Snapshot(self.folder)

    @cached_property
    def cube(self) -> str:
        """The profile to export: the named one, or else the first that has what is asked for."""
        manifest = read_manifest(self.folder)
        if self.what in FROM_SWATHS:
            return manifest.cube(self.profile or next(iter(profiles_with_swaths(manifest)), None))
        if self.profile or not self.variables:
            return manifest.cube(self.profile)
        wanted = {*self.variables}
        return max(manifest.cubes, key=lambda name: len(wanted & {*self.snapshot.variables(name)}))

    @property
    def store_attributes(self) -> dict[str, Any]:
        return self.snapshot.attributes(self.cube)

    @property
    def versions(self) -> dict[str, str]:
        """The attributes that give each day's algorithm version, and warn of a mixed record."""
        attributes = self.store_attributes
        return {k: attributes[k] for k in (VERSIONS_ATTRIBUTE, MIXED_ATTRIBUTE) if k in attributes}

    @property
    def is_one_file(self) -> bool:
        return self.output.suffix.lower() in _FORMATS

    @property
    def file_format(self) -> Format:
        return _FORMATS.get(self.output.suffix.lower(), self.format or "netcdf")

    def nothing_found(self) -> StoreError:
        dates = "".join(
            f" {word} {day}" for word, day in (("from", self.start), ("to", self.end)) if day
        )
        return StoreError(f"{self.folder} holds no {self.what}{dates}. See aotflow status.")

    def paths(self, names: list[str]) -> list[Path]:
        """Where files of these names go. Refuses before any of them is written."""
        if not names:
            raise self.nothing_found()
        if self.is_one_file and len(names) > 1:
            how = ", with --format geotiff" if self.file_format == "geotiff" else ""
            raise SettingsError(
                f"These {self.what} make {len(names)} files. Give a folder as --output{how}, "
                "or fewer dates."
            )
        paths = [self.output] if self.is_one_file else [self.output / name for name in names]
        if not self.overwrite and (taken := next(filter(os.path.lexists, paths), None)):
            raise StoreError(f"{taken} exists. Add --overwrite, or choose another --output.")
        return paths

    def selected(self, dataset: xr.Dataset) -> xr.Dataset:
        """The variables that were asked for, with the export in their history."""
        held = [str(name) for name in dataset.data_vars]
        for name in self.variables:
            if name not in dataset.variables:
                raise SettingsError(f"The {self.what} have no '{name}'. {suggest(name, held)}")
        attributes = {k: v for k, v in dataset.attrs.items() if k not in _STORE_ATTRIBUTES}
        line = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} Exported by aotflow {__version__}"
        attributes["history"] = f"{attributes.get('history', '')}\n{line}".lstrip()
        # A store lists its arrays in any order, and a GeoTIFF's first band should be the mean.
        names = [name for name in self.variables if name in held]
        chosen = dataset[names or sorted(held, key=lambda name: name != "aot550_mean")]
        return chosen.drop_attrs(deep=False).assign_attrs(attributes | self.versions)
