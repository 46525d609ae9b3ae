"""Change a store's Zarr metadata: on a copy in memory, which is then published under a claim.

The root's zarr.json holds every other one too, consolidated. It is what aotflow and xarray read,
so they see a change all at once.
"""

import json
import warnings
from collections.abc import Mapping
from typing import Any, Self

import zarr
import zarr.storage
from zarr.core.buffer import cpu

from aotflow.core.errors import StoreError
from aotflow.store.claims import Claim
from aotflow.store.cube import inside
from aotflow.store.folder import Folder
from aotflow.store.json_files import fields_of

DOCUMENT = "zarr.json"
METADATA_CLAIM = "metadata"
_NOT_ZARR = ("record", "kept", "thaw")


def _separate_documents(folder: Folder, path: str = "") -> dict[str, dict[str, Any]]:
    """The zarr.json of each group and array at and below a path, by path."""
    document = fields_of(folder.read(inside(path, DOCUMENT)))
    documents = {path: document} if document else {}
    if document.get("node_type") == "group" or not path:
        for name in folder.names(path):
            if inside(path, name) not in _NOT_ZARR and "." not in name:
                documents |= _separate_documents(folder, inside(path, name))
    return documents


def _consolidated_documents(folder: Folder) -> dict[str, dict[str, Any]]:
    root = fields_of(folder.read(DOCUMENT))
    consolidated = root.get("consolidated_metadata")
    return {"": root, **consolidated["metadata"]} if consolidated else {}


def _same(path: str, stored: bytes | None, wanted: bytes) -> bool:
    return fields_of(stored) == fields_of(wanted) if path.endswith(DOCUMENT) else stored == wanted


class Metadata:
    """A store's groups and arrays, without their days. Change them through `group`."""

    def __init__(self, documents: Mapping[str, Mapping[str, Any]]) -> None:
        self._files: dict[str, Any] = {}
        self._store = zarr.storage.MemoryStore(self._files)
        for path, document in documents.items():
            self.put(path, document)

    @classmethod
    def read(cls, folder: Folder) -> Self:
        """From the root's document, or from the separate ones if that does not hold them."""
        return cls(_consolidated_documents(folder) or _separate_documents(folder))

    @classmethod
    def read_separately(cls, folder: Folder) -> Self:
        """From the separate documents, and from the root's copy of any that is lost."""
        return cls(_consolidated_documents(folder) | _separate_documents(folder))

    def __contains__(self, path: str) -> bool:
        return inside(path, DOCUMENT) in self._files

    def put(self, path: str, document: Mapping[str, Any]) -> None:
        """Add or replace the group or array that a zarr.json describes."""
        own = {key: value for key, value in document.items() if key != "consolidated_metadata"}
        self._files[inside(path, DOCUMENT)] = cpu.Buffer.from_bytes(json.dumps(own).encode())

    def group(self, path: str = "") -> zarr.Group:
        """A group, which is made if it does not exist."""
        return zarr.open_group(
            self._store, path=path, mode="a", zarr_format=3, use_consolidated=False
        )

    def document(self, path: str) -> bytes:
        return bytes(self._files[inside(path, DOCUMENT)].to_bytes())

    def stored_array(self, folder: Folder, path: str) -> zarr.Array:
        """The array at a path, reading its chunks from the store."""
        if path not in self:
            raise StoreError(f"{folder} has lost the array {path}. Restore it from a backup.")
        place = zarr.storage.StorePath(folder.zarr_store(), path)
        return zarr.Array(zarr.AsyncArray(json.loads(self.document(path)), place))

    def changes(self, folder: Folder) -> dict[str, bytes]:
        """The files that a store lacks or has otherwise."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata")
            zarr.consolidate_metadata(self._store)
        wanted = {path: bytes(content.to_bytes()) for path, content in self._files.items()}
        stored = dict(zip(wanted, folder.map(folder.read, wanted), strict=True))
        return {path: new for path, new in wanted.items() if not _same(path, stored[path], new)}

    def publish(self, claim: Claim, root_first: bool = False) -> None:
        """Write the changes, normally the root's document last."""
        staged = claim.stage(self.changes(claim.folder))
        root = {DOCUMENT: staged.pop(DOCUMENT)} if DOCUMENT in staged else {}
        documents = {path: staged.pop(path) for path in [*staged] if path.endswith(DOCUMENT)}
        coordinates = staged
        claim.publish(coordinates, *((root, documents) if root_first else (documents, root)))
