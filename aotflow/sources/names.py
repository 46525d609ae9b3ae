"""Recognise a granule under the names that downloads give it, and tell what only looks like one."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from aotflow.files.listing import UNFINISHED, File
from aotflow.files.packed import without_compression
from aotflow.readers.granule import Format, Label

# What wget, browsers and OPeNDAP servers make of a name's ending.
_ALTERED_ENDING = re.compile(
    r"(?: ?\(\d+\))?\.(nc|h5)4?(?:(?:\.dap)?(?: ?\(\d+\))?\.nc4?)?(?:\.\d{1,3}| ?\(\d+\))?$"
)
# Checksums, metadata and pictures that are delivered beside a granule, and macOS's attributes.
_COMPANION = re.compile(
    r"^\._|\.(xml|met|json|dmrpp|dmr|das|dds|md5|md5sum|sha\d*|sha\d+sum|cksum|crc|sig|asc|"
    r"txt|csv|log|lst|list|urls|sh|py|ipynb|toml|ya?ml|pdf|png|jpe?g|gif|tiff?|ovr|lock|manifest)$",
    re.IGNORECASE,
)
_OTHER_PACKING = re.compile(r"\.(7z|rar|zst|lz4?|z|zip|tar|tgz)(\.|$)", re.IGNORECASE)
_DATA_ENDING = re.compile(r"\.(nc4?|h5|hdf5?)\b", re.IGNORECASE)
_DATE = re.compile(r"\d{7}")
_IS_RENAMED = "looks like a granule, but no product is named so. Restore its original name."
# Products that no reader knows, each with the role of the product that replaces it.
_SUPERSEDED_PRODUCTS = {
    "CLDMK": ("CLDMSK", "CLDMSK_L2"),
    "35_L2": ("CLDMSK", "CLDMSK_L2"),
    "NPP_VMAE": ("02MOD", "VNP02MOD with VNP03MOD"),
    "NPP_VIAE": ("02IMG", "VNP02IMG with VNP03IMG"),
}
_OLD_NAMES = {"VL1BM": "02MOD", "VGEOM": "03MOD", "VL1BI": "02IMG", "VGEOI": "03IMG"}


class Lookalike(NamedTuple):
    """A name that suggests a granule, of a file that cannot be read as one."""

    why: str  # the cause and the remedy, to follow the name
    label: Label | None  # of the granule's name within it, if there is one


class Names:
    """Reads the names of the files of some formats."""

    def __init__(self, formats: Sequence[Format]) -> None:
        self._labellers = [*dict.fromkeys(each for format in formats for each in format.labellers)]
        self.roles = {role for format in formats for role in format.roles}
        others = {word: role for word, (role, _) in _SUPERSEDED_PRODUCTS.items()} | _OLD_NAMES
        words = self.roles | {word for word, role in others.items() if role in self.roles}
        self._product = re.compile("|".join(map(re.escape, sorted(words))), re.IGNORECASE)

    def original(self, name: str) -> Label | None:
        """The label of a name as its maker gave it, whatever the product."""
        for labeller in self._labellers:
            if label := labeller(name):
                return label
        return None

    def altered(self, name: str) -> Label | None:
        """The label of a name that was changed by compression or by a download."""
        return self.original(_ALTERED_ENDING.sub(r".\1", without_compression(name)))

    def within(self, name: str) -> Label | None:
        """The label of a granule's name that has something before it, or another ending."""
        starts = [match.start() for match in re.finditer(r"(?<![A-Za-z0-9])[A-Z]", name)]
        ends = [match.start() for match in re.finditer(r"[. ]|$", name)]
        stems = (name[start:end] for start in starts for end in reversed(ends))
        labels = (self.original(stem + ending) for stem in stems for ending in (".nc", ".h5"))
        return next(filter(None, labels), None)

    def lookalike(self, name: str) -> Lookalike | None:
        """Why a file that has no label is not used, if its name is that of a wanted product."""
        product = self._product.search(name)
        if not product or _COMPANION.search(without_compression(name)):
            return None
        # Users name their own results after products too, as in vgac_ratios.nc.
        is_named_as_data = not product[0].islower() and _DATA_ENDING.search(name)
        if not is_named_as_data and not _DATE.search(name):
            return None
        if superseded := _SUPERSEDED_PRODUCTS.get(product[0].upper()):
            why = f"is of a product that aotflow does not read. Get {superseded[1]} instead."
            return Lookalike(why, self._label_as(superseded[0], name))
        why = UNFINISHED if File(name).is_unfinished else why_not_opened(name) or _IS_RENAMED
        return Lookalike(why, self.within(name))

    def _label_as(self, role: str, name: str) -> Label | None:
        """The label that NASA's present product for the same minutes would have."""
        if not (match := re.match(r"V?(NP|J1|J2).*?(\.A\d{7}\.\d{4})\.", name)):
            return None
        label = self.original(f"V{match[1]}02MOD{match[2]}.000.nc")
        return label._replace(roles=(role,)) if label else None


def why_not_opened(name: str) -> str | None:
    """The cause and the remedy, if a file is an archive: unfinished, nested or of a rare kind."""
    if not _OTHER_PACKING.search(name) or _COMPANION.search(name):
        return None
    if File(name).is_unfinished:
        return UNFINISHED
    return "is packed in a way that aotflow does not read. Unpack it."


def is_merra2(name: str) -> bool:
    return name.startswith("MERRA2")


def is_undated_data(name: str) -> bool:
    """Whether a name ends as netCDF or HDF5 does, without the date that every product's has."""
    return bool(_DATA_ENDING.fullmatch(os.path.splitext(name)[1])) and not _DATE.search(name)
