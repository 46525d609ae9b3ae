"""Choose a run's weather: the user's files, or MERRA-2 from Earthdata."""

import os
from collections.abc import Iterable, Sequence
from datetime import date

from aotflow.core.bands import Platform
from aotflow.core.errors import InputError, SettingsError
from aotflow.files.listing import File, Inputs
from aotflow.files.locations import Storage, is_local
from aotflow.readers.ancillary import merra2
from aotflow.readers.ancillary.data import AncillaryData, open_ancillary
from aotflow.readers.ancillary.survey import survey, with_reduced_pressures
from aotflow.readers.ancillary.track import make_tracks
from aotflow.readers.formats.l1b import L1B
from aotflow.sources.search import Search
from aotflow.sources.services import Query, Service, open_service
from aotflow.store.time_axis import describe_days

_EARTHDATA, _NONE = "earthdata", "none"


def _word(entry: object) -> str | None:
    """Which of "earthdata" and "none" an entry of `ancillary` is; None for a path."""
    is_word = isinstance(entry, str) and entry.lower() in (_EARTHDATA, _NONE)
    return str(entry).lower() if is_word else None


def weather_gap(service: Service, files: Iterable[File], days: Sequence[date]) -> str:
    """A sentence on the days that a service's MERRA-2 files do not cover. Empty if none."""
    covered = {merra2.day_of(file) for file in files}
    if not (absent := [day for day in days if str(day) not in covered]):
        return ""
    lacking = describe_days(absent)
    return f"{service.title} has no MERRA-2 for {lacking}; it appears some weeks late."


def _merra2_files(service: Service, days: Sequence[date]) -> list[File]:
    """The files for some days. Refuses days that MERRA-2 does not cover."""
    query = Query(L1B, Platform.SNPP, min(days), max(days))  # only the dates count
    files = [offer.file for offer in service.weather_files(query)]
    if gap := weather_gap(service, files, days):
        raise InputError(
            f"{gap} Leave out those days, give --ancillary other weather, or go without: "
            "--ancillary none."
        )
    return files


def open_weather(
    ancillary: Inputs | None, search: Search | None, days: Sequence[date], storage: Storage
) -> AncillaryData | None:
    """The weather that `ancillary` names. By default, granules from Earthdata bring MERRA-2."""
    service = search.service if search and search.service.has_weather else None
    entries = [ancillary] if isinstance(ancillary, str | os.PathLike) else list(ancillary or ())
    entries = [*filter(None, entries)] or [_EARTHDATA if service else _NONE]
    words = {_word(entry) for entry in entries}
    paths = [entry for entry in entries if not _word(entry)]
    if _NONE in words and len(words) > 1:
        raise SettingsError("--ancillary none is given beside other weather. Leave out one.")
    if _EARTHDATA not in words:
        return open_ancillary(paths, storage) if paths else None
    if not all(is_local(os.fspath(path)) for path in paths):
        raise SettingsError("Only local files can go beside --ancillary earthdata. Download them.")

    service = service or open_service(_EARTHDATA, None)
    found = [series for file in _merra2_files(service, days) for series in merra2.series_of(file)]
    own = survey(paths, storage).series if paths else []
    return AncillaryData(make_tracks([*with_reduced_pressures(found), *own]), service.storage)
