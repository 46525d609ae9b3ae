"""Products kept beside the cube, such as pixels and cells: a netCDF file for each granule.

Zarr would need over a hundred files for each, more in a year than cluster quotas allow. The files
of one attempt at a day share a folder, and only those in the day's record count.
"""

import io
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from aotflow.core.errors import StoreError
from aotflow.files.listing import size_of
from aotflow.files.locations import is_local
from aotflow.store.claims import Claim
from aotflow.store.folder import Folder
from aotflow.store.records import DayRecord

# xarray is imported where it is used, which spares the workers of a run that keeps nothing.
if TYPE_CHECKING:
    import xarray as xr

    from aotflow.store.deflated import Deflated


@dataclass(frozen=True)
class KeptFiles:
    """The files of one attempt at one day."""

    folder: Folder
    day: date
    attempt: str

    @classmethod
    def of(cls, folder: Folder, record: DayRecord) -> "KeptFiles":
        return cls(folder, record.day, record.attempt)

    @property
    def directory(self) -> str:
        return f"kept/{self.day}/{self.attempt}"

    def path(self, name: str) -> str:
        return f"{self.directory}/{name}"

    def sizes(self, names: Collection[str]) -> dict[str, int | None]:
        """The bytes of each named file, or None where it is missing."""
        versions = self.folder.versions(self.directory) if names else {}
        found = {name: versions.get(self.path(name)) for name in sorted(names)}
        return {name: size_of(version) if version else None for name, version in found.items()}

    def missing(self, name: str) -> StoreError:
        return StoreError(
            f"{self.folder}/{self.path(name)} is missing. Run {self.day} again, with the options "
            "that made it."
        )

    def write(self, name: str, content: bytes) -> str:
        """Keep a file, and return its name for the day's record."""
        with self.folder.explaining_faults():
            self.folder.write(self.path(name), content)
        return name

    def save(
        self,
        kind: str,
        profile: str,
        label: str,
        dataset: "xr.Dataset",
        ready: "Mapping[str, Deflated] | None" = None,
    ) -> str:
        """Keep a Dataset as `netcdf_bytes` encodes it, and return the file's name."""
        from aotflow.store.netcdf import netcdf_bytes

        return self.write(f"{kind}.{profile}.{label}.nc", netcdf_bytes(dataset, ready))

    def open(self, name: str) -> "xr.Dataset":
        """Open a kept netCDF file. Its variables are read when they are used."""
        import xarray as xr

        if not self.folder.exists(self.path(name)):
            raise self.missing(name)
        if is_local(self.folder.url):
            return xr.open_dataset(
                f"{self.folder.url}/{self.path(name)}", engine="h5netcdf", cache=False
            )
        content = io.BytesIO(self.folder.read(self.path(name)) or b"")
        return xr.open_dataset(content, engine="h5netcdf", cache=False)


def kept_names(record: DayRecord, kind: str, profile: str) -> list[str]:
    """The names of a day's kept files of one kind and profile, in order of time."""
    return sorted(name for name in record.kept if name.startswith(f"{kind}.{profile}."))


def other_attempts(folder: Folder, day: date, standing: DayRecord | None) -> list[str]:
    """The folders of kept files that the day's record does not name."""
    names = folder.names(f"kept/{day}")
    return [f"kept/{day}/{name}" for name in names if not standing or name != standing.attempt]


def discard_other_attempts(claim: Claim, day: date, standing: DayRecord | None) -> None:
    """Delete the kept files that the day's record does not name."""
    leftovers = other_attempts(claim.folder, day, standing)
    # After the listing, so that it cannot hold the files of whoever has taken the day over.
    claim.confirm()
    for path in leftovers:
        claim.folder.remove(path)
