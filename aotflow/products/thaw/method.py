"""Change how a store is to be solved: its settings, and the sun photometers that anchor it."""

from dataclasses import dataclass
from typing import Self

from aotflow.config import Settings
from aotflow.core.errors import InputError
from aotflow.files.listing import Inputs
from aotflow.files.locations import Storage
from aotflow.products.thaw.solution import METHOD, Method
from aotflow.store.claims import Claim, Writer
from aotflow.thaw.clean_level import CLEAN_SHARE, Anchor
from aotflow.thaw.settings import ThawSettings

_FEWEST_DAYS = 20
_MOST_DRIFT = 0.5  # degrees; a ship is no anchor


def _read_anchors(aeronet: Inputs, storage: Storage) -> tuple[Anchor, ...]:
    """The clean level of each fixed site that has measured on enough days."""
    from aotflow.readers.aeronet.reader import read_aeronet  # brings in pandas

    readings = read_aeronet(aeronet, storage_options=dict(storage.options))
    readings = readings.dropna(subset=["time", "latitude", "longitude", "aot550"])
    anchors = []
    for site, rows in readings.groupby("site"):
        daily = rows["aot550"].groupby(rows["time"].dt.floor("D")).mean()
        position = rows[["latitude", "longitude"]]
        if len(daily) >= _FEWEST_DAYS and (position.max() - position.min()).max() < _MOST_DRIFT:
            clean = max(float(daily.quantile(CLEAN_SHARE)), 0)
            latitude, longitude = map(float, position.median())
            anchors.append(Anchor(str(site), latitude, longitude, round(clean, 4)))
    if not anchors:
        raise InputError(
            f"No fixed site in the AERONET files has {_FEWEST_DAYS} days of readings, which its "
            "clean level needs. Give a longer record, or leave out --aeronet."
        )
    return tuple(anchors)


@dataclass(frozen=True)
class MethodChange:
    """What a command gives of the method. The store keeps what it has of the rest."""

    settings: ThawSettings | None
    anchors: tuple[Anchor, ...] | None

    @classmethod
    def of(cls, settings: Settings, aeronet: Inputs | None, storage: Storage) -> Self:
        given = settings.thaw if "thaw" in settings.model_fields_set else None
        return cls(given, _read_anchors(aeronet, storage) if aeronet else None)

    def save(self, writer: Writer) -> None:
        """Change the keys that were given, and the anchors if any were."""
        changes = self.settings.model_dump(exclude_unset=True) if self.settings else {}

        def update(claim: Claim) -> None:
            stored = Method.read(claim.folder)
            settings = stored.settings.model_copy(update=changes)
            method = Method(settings=settings, anchors=self.anchors or stored.anchors)
            claim.write(METHOD, method.model_dump_json(indent=1).encode())

        if changes or self.anchors:
            writer.exclusively("method", update)
