"""Sum up how far solving a store has learned its places."""

from collections.abc import Collection, Iterable
from datetime import date

from aotflow.engine.summary import ThawSummary
from aotflow.products.thaw.results import METHOD_ATTRIBUTE
from aotflow.products.thaw.solution import (
    Method,
    SolutionLayout,
    TileReport,
    places_of,
)
from aotflow.store.folder import Folder
from aotflow.store.formats import open_store


def summary_of(
    method: Method, days: int, reports: Collection[TileReport], written: Iterable[date] = ()
) -> ThawSummary:
    """The summary of a solution of so many days, from the reports of its tiles."""
    return ThawSummary(
        days=days,
        days_written=sorted(written),
        places_learned=sum(each.places_learned for each in reports),
        places_without_history=sum(each.places_without_history for each in reports),
        places_doubtful=sum(each.places_doubtful for each in reports),
        min_days=method.settings.min_days,
        anchors=len(method.anchors),
    )


def thaw_warnings(folder: Folder) -> list[str]:
    """What solving a store warned of. Nothing if it has no thaw, or is not wholly solved."""
    store = open_store(folder)
    if not store.manifest.deferred:
        return []
    with folder.explaining_faults():
        days = [each for each in store.records.headers().values() if each and each.complete]
        solutions = {day.solution for day in days}
        if len(solutions) != 1 or "" in solutions:
            return []
        layout = SolutionLayout(folder, places_of(store.manifest), solutions.pop())
        reports = [*filter(None, folder.map(layout.read_report, layout.reported_tiles()))]
    cube = store.metadata.group(store.manifest.group(store.manifest.deferred[0]))
    method = Method.model_validate_json(str(cube.attrs.get(METHOD_ATTRIBUTE, "{}")))
    return summary_of(method, len(days), reports).notices()
