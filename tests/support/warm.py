"""Imported once by the fork server, so that each process it forks starts ready to work."""

import aotflow
import aotflow.products.aerosol.run
import aotflow.products.thaw.solve
import aotflow.store.compose
from aotflow.geography.shorelines import coastlines
from tests.support.scenes import LAND, SEA, scene

for pixel in (LAND, SEA):
    aotflow.retrieve(scene(pixel)).aot550.compute(scheduler="synchronous")
coastlines()
