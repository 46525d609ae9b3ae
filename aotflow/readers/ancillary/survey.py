"""Find out, from their content, what the ancillary files hold."""

import functools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from aotflow.core.errors import InputError, MissingExtraError
from aotflow.files.archives import ZIP_MARKS
from aotflow.files.listing import UNFINISHED, File, Inputs, as_list, list_files
from aotflow.files.locations import Storage
from aotflow.files.packed import is_archive, list_members
from aotflow.files.text import WEB_PAGE, looks_like_web_page
from aotflow.readers.ancillary import grib, grib_fields, netcdf, netcdf_file
from aotflow.readers.ancillary.content import members, naming_faults, open_content, signature
from aotflow.readers.ancillary.mesh import Mesh
from aotflow.readers.ancillary.quantities import REDUCED_PRESSURE
from aotflow.readers.ancillary.source import Origin, Series, Source

_REMEDY = "Give MERRA-2 as netCDF, ERA5 as netCDF or GRIB, GFS or GDAS, or a background AOT."
# What wget saves of a folder's own page, and the metadata beside a file.
_MEANT_AS_PAGE = re.compile(r"^[^.]*\.html?\b|\.xml$", re.IGNORECASE)
_NOTES_SHOWN = 5


@dataclass
class Survey:
    """What the ancillary inputs hold."""

    series: list[Series]
    passed_over: list[str]  # a message for each unusable file


def _survey_file(file: File, storage: Storage) -> Iterator[Series]:
    """The series in a file, or in the members of an archive. Files of other kinds have none."""
    with naming_faults(Origin(file), storage):
        start = signature(file, storage)
        if looks_like_web_page(start) and not _MEANT_AS_PAGE.search(file.name):
            raise InputError(f"{Origin(file)} {WEB_PAGE}")
        # ERA5 often comes as a ZIP that is named like netCDF.
        is_zip = start.startswith(ZIP_MARKS)
        signatures = members(file, storage) if is_zip else {"": start}
        in_tar = [*list_members(file, storage)] if is_archive(file.name) and not is_zip else []
    for inner in in_tar:
        if not is_archive(inner.name):
            yield from _survey_file(inner, storage)
    for member, start in signatures.items():
        origin = Origin(file, member)
        is_grib = grib_fields.recognises(start)
        if is_grib or netcdf_file.recognises(start):
            with naming_faults(origin, storage), open_content(origin, storage) as content:
                found = [*(grib if is_grib else netcdf).survey(origin, content)]
            yield from (series for series in found if series.times.size)


def _try_file(file: File, storage: Storage, is_named: bool) -> list[Series] | Exception:
    """A file's series, or why it cannot be used."""
    if not is_named and file.is_unfinished:
        return InputError(f"{file.name} {UNFINISHED}")
    try:
        return [*_survey_file(file, storage)]
    except (InputError, MissingExtraError) as error:
        return error


def _reduced_pressures(found: list[Series]) -> Iterator[Series]:
    """Pair each surface pressure with its weather model's terrain, from its own file if there."""
    terrains = [series.source for series in found if series.source.quantity == "terrain"]
    beside = {(t.origin.file, t.weather_model, t.mesh): t for t in terrains}
    by_mesh = {(terrain.weather_model, terrain.mesh): terrain for terrain in reversed(terrains)}

    @functools.cache
    def elsewhere(weather_model: str, mesh: Mesh) -> Source | None:
        """A terrain from any file that has the mesh's spacing and covers it."""
        alike = (
            t
            for t in by_mesh.values()
            if t.weather_model == weather_model and t.mesh.has_spacing_of(mesh)
        )
        return next((terrain for terrain in alike if terrain.mesh.contains(mesh)), None)

    unplaced = []
    for series in found:
        if (source := series.source).quantity == "pressure":
            key = (source.weather_model, source.mesh)
            if terrain := beside.get((source.origin.file, *key)) or elsewhere(*key):
                reduced = source._replace(quantity=REDUCED_PRESSURE, terrain=terrain)
                yield series._replace(source=reduced)
            else:
                unplaced.append(source.origin)
    if unplaced:
        _warn_of_missing_terrain(unplaced[0], found)


def with_reduced_pressures(found: list[Series]) -> list[Series]:
    """The series that vary, and in place of the terrain the pressures that it reduces."""
    varying = [series for series in found if series.source.quantity != "terrain"]
    return [*varying, *_reduced_pressures(found)]


def _warn_of_missing_terrain(origin: Origin, found: list[Series]) -> None:
    """Warn that a surface pressure cannot be used, and say what replaces it."""
    held = {series.source.quantity for series in found if series.source.origin == origin}
    substitute = "Its sea-level pressure" if "sea_level_pressure" in held else "The default"
    warnings.warn(
        f"The surface pressure in {origin} cannot be brought to the pixels' height without the "
        f"model's terrain. {substitute} is used, which may be tens of hPa off in mountains. Add "
        "MERRA-2's PHIS (const_2d_asm_Nx), ERA5's geopotential z, or the surface HGT of GFS.",
        stacklevel=2,
    )


def _warn_of(passed_over: list[str]) -> None:
    for message in passed_over[:_NOTES_SHOWN]:
        warnings.warn(f"An ancillary file is passed over: {message}", stacklevel=2)
    if more := len(passed_over[_NOTES_SHOWN:]):
        warnings.warn(f"{more} more ancillary files are passed over.", stacklevel=2)


def survey(inputs: Inputs, storage: Storage) -> Survey:
    """Every series in the inputs, each of which must hold some.

    Files of other kinds are ignored, and unusable ones are passed over with a warning.
    """
    held: dict[File, list[Series]] = {}
    faults: dict[File, Exception] = {}
    for url in as_list(inputs):
        files = sorted(list_files(url, storage))
        for file in files:
            if file not in held:
                result = _try_file(file, storage, is_named=file.url == url)
                held[file] = result if isinstance(result, list) else []
                if isinstance(result, Exception):
                    faults[file] = result
        if not any(held[file] for file in files):
            nothing = InputError(storage.redact(f"{url} holds no ancillary data. {_REMEDY}"))
            raise next((faults[file] for file in files if file in faults), nothing)
    found = [series for file in sorted(held) for series in held[file]]
    if all(series.source.quantity == "terrain" for series in found):
        only_terrain = InputError(f"The ancillary files hold terrain, but no weather. {_REMEDY}")
        raise next(iter(faults.values()), only_terrain)
    passed_over = [str(fault) for fault in faults.values()]
    _warn_of(passed_over)
    return Survey(with_reduced_pressures(found), passed_over)
