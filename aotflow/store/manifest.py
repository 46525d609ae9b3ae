"""What makes a folder an aotflow store, and which cubes it has."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from aotflow.core.errors import SettingsError, StoreError, suggest
from aotflow.core.names import as_spelled
from aotflow.store.folder import Folder

FORMAT_VERSION = 2
MANIFEST = "record/store.json"
# What a first run makes before the manifest. Format 1 began with a lease.
_BEFORE_THE_MANIFEST = ("claims", "writers", "lease-", ".")


@dataclass(frozen=True)
class Manifest:
    """A store's description of itself."""

    identity: dict[str, Any]  # the product and the settings that the store was started with
    cubes: list[str]  # by profile; the first lies at the root
    keep: list[str] = field(default_factory=list)  # the kinds of product that any run has kept
    format_version: int = FORMAT_VERSION
    migrating: bool = False  # a migration from format 1 has begun, and has not ended
    # The profiles whose days are gathered by runs, and then written by solving the whole store.
    deferred: list[str] = field(default_factory=list)

    def cube(self, profile: str | None) -> str:
        """The name of a profile that the store has, by default of its first."""
        profile = profile and as_spelled(profile, self.cubes)
        if profile is not None and profile not in self.cubes:
            raise SettingsError(
                f"The store has no profile '{profile}'. {suggest(profile, self.cubes)}"
            )
        return profile or self.cubes[0]

    def group(self, profile: str | None) -> str:
        """The path of a profile's cube."""
        name = self.cube(profile)
        return "" if name == self.cubes[0] else f"profiles/{name}"

    @property
    def needs_migration(self) -> bool:
        return self.format_version < FORMAT_VERSION or self.migrating

    def to_bytes(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()


def _is_unused(folder: Folder) -> bool:
    """Whether the folder holds nothing, or only what a first run begins with."""
    only_preparations = all(
        name.startswith(_BEFORE_THE_MANIFEST) for name in folder.names("record")
    )
    return only_preparations and folder.names() in ([], ["record"]) and not folder.is_file()


def _not_a_store(folder: Folder) -> StoreError:
    if folder.names("record/days"):
        return StoreError(f"{folder} has lost {MANIFEST}. Restore that file from a backup.")
    if folder.is_file() and folder.url.endswith(".zip"):
        return StoreError(f"{folder} is a zip file. To read a store in it, give zip://::{folder}.")
    return StoreError(f"{folder} exists and is not an aotflow store. Choose another path.")


def find_manifest(folder: Folder) -> Manifest | None:
    """The store's manifest, or None where a store could be started."""
    with folder.explaining_faults():
        content = folder.read(MANIFEST)
        if content is None and _is_unused(folder):
            return None
        # Another run may have started the store in the meantime.
        content = folder.read(MANIFEST) if content is None else content
        if content is None:
            raise _not_a_store(folder)
    try:
        fields = json.loads(content)
        if fields["format_version"] > FORMAT_VERSION:
            raise StoreError(
                f"{folder} has store format {fields['format_version']}, and this aotflow knows "
                f"formats up to {FORMAT_VERSION}. Upgrade aotflow."
            )
        return Manifest(**fields)
    except (ValueError, KeyError, TypeError):
        raise StoreError(f"{folder}/{MANIFEST} is damaged. Restore it from a backup.") from None


def read_manifest(folder: Folder) -> Manifest:
    if (manifest := find_manifest(folder)) is None:
        raise StoreError(f"There is no aotflow store at {folder}. Make one with aotflow run.")
    return manifest
