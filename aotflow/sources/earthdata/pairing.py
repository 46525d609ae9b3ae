"""Choose, among the catalogue's records, the files that belong together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from aotflow.core.bands import Platform
from aotflow.core.dates import DAY
from aotflow.core.errors import InputError
from aotflow.readers.formats import cldmsk
from aotflow.readers.formats.nasa import collection_in, label_l1b
from aotflow.sources.earthdata.cmr import Record


class Products(NamedTuple):
    """A satellite's products at NASA."""

    prefix: str
    mask: str
    collection: str  # the current one of Level 1B, as file names give it

    def name_of(self, role: str) -> str:
        return self.mask if role == cldmsk.ROLE else self.prefix + role


PRODUCTS = {
    Platform.SNPP: Products("VNP", "CLDMSK_L2_VIIRS_SNPP", "002"),
    Platform.NOAA20: Products("VJ1", "CLDMSK_L2_VIIRS_NOAA20", "021"),
    Platform.NOAA21: Products("VJ2", "CLDMSK_L2_VIIRS_NOAA21", "021"),
}
_MASK_COLLECTION = "001"


class Found(NamedTuple):
    """A record, and what its file's name says."""

    record: Record
    role: str
    start: float
    collection: str
    created: str

    @property
    def family(self) -> tuple[int, bool]:
        """The files that must share a collection: a day's masks, or its other files."""
        return int(self.start // DAY), self.role == cldmsk.ROLE


def labelled(records: Iterable[Record]) -> Iterator[Found]:
    """The records with their names' facts. One with an unknown name is an error."""
    for record in records:
        label = label_l1b(record.name) or cldmsk.label_cldmsk(record.name)
        collection = collection_in(record.name)
        if not label or not collection:
            raise InputError(f"Earthdata offers {record.name}, an unknown name. Please report it.")
        yield Found(record, label.roles[0], label.start, collection[1], label.created)


def in_one_collection(found: Iterable[Found], current: str) -> Mapping[float, dict[str, Found]]:
    """The newest file of each role, by the granule's start.

    A day takes the `current` collection if it has any file of it, and else its newest. So
    calibrations are not mixed, and a reprocessing under way changes no finished day.
    """
    found = sorted(found, key=lambda each: each.created)
    offered = defaultdict(set)
    for each in found:
        offered[each.family].add(each.collection)
    granules: dict[float, dict[str, Found]] = defaultdict(dict)
    for each in found:
        preferred = _MASK_COLLECTION if each.role == cldmsk.ROLE else current
        choices = offered[each.family]
        if each.collection == (preferred if preferred in choices else max(choices)):
            granules[each.start][each.role] = each
    return granules
