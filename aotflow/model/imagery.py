"""The variables that a scene on the I-band grid has in addition."""

from aotflow.model.variables import Variable

IMAGERY = {
    band: Variable(f"{band} top-of-atmosphere reflectance, divided by cos(solar zenith)", "1")
    for band in ("I01", "I02", "I03")
} | {"I05": Variable("I05 brightness temperature", "K")}
