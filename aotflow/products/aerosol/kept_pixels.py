"""A block's pixels on their way to a file. Uncompressed, each profile's would take 0.3 GB."""

import numpy as np

from aotflow.aerosol import gap_filling
from aotflow.aerosol.flag_bytes import PIXEL_BYTES
from aotflow.aerosol.products import flag_bytes
from aotflow.aerosol.retrieval import Pixels
from aotflow.store.deflated import Deflated

_FILL_BYTE = "qf3"  # which says where a filled AOT comes from
_FOR_FILLING = ("aot550", "aot_quality", _FILL_BYTE)


class KeptPixels:
    """One profile's pixels and flag bytes, compressed strip by strip."""

    def __init__(self) -> None:
        self.images: dict[str, Deflated] = {}
        self._for_filling: list[Pixels] = []

    def append(self, strip: Pixels) -> None:
        strip = strip | flag_bytes(strip)
        for name, image in strip.items():
            if name in self.images:
                self.images[name].append(image)
            else:
                self.images[name] = Deflated(image)
        self._for_filling.append({name: strip[name] for name in _FOR_FILLING})

    def fill_gaps(self, above: list[Pixels], below: list[Pixels], background: np.ndarray) -> None:
        """Add the filled AOT, given the strips beyond the block. `background` covers those too."""
        strips = (*above, *self._for_filling, *below)
        aot550, quality = (
            np.concatenate([strip[name] for strip in strips]) for name in ("aot550", "aot_quality")
        )
        packed = np.concatenate([strip[_FILL_BYTE] for strip in self._for_filling])
        top = sum(len(strip["aot550"]) for strip in above)
        with_margins = gap_filling.fill_gaps(aot550, quality, background)
        filled = {name: image[top : top + len(packed)] for name, image in with_margins.items()}
        byte = PIXEL_BYTES[_FILL_BYTE]
        filled[_FILL_BYTE] = byte.pack(byte.unpack(packed) | filled)
        self.images |= {name: Deflated(image) for name, image in filled.items()}
