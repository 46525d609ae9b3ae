"""The swath formats that aotflow reads."""

from aotflow.readers.formats.sdr import SDR
from aotflow.readers.formats.vgac import VGAC

FORMATS = {
    format.name: format
    for format in (
        SDR,
        VGAC,
    )
}
