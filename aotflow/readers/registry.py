"""The swath formats that aotflow reads."""

from aotflow.readers.formats.ivaot import IVAOT
from aotflow.readers.formats.jrr_aod import JRR_AOD
from aotflow.readers.formats.l1b import L1B
from aotflow.readers.formats.l1b_imagery import L1B_IMAGERY
from aotflow.readers.formats.sdr import SDR
from aotflow.readers.formats.sdr_imagery import SDR_IMAGERY
from aotflow.readers.formats.vaooo import VAOOO
from aotflow.readers.formats.vgac import VGAC

FORMATS = {
    format.name: format
    for format in (SDR, L1B, VGAC, SDR_IMAGERY, L1B_IMAGERY, IVAOT, VAOOO, JRR_AOD)
}
