from pathlib import Path
from typing import Annotated

import typer

from aotflow.cli.composite import composite
from aotflow.cli.draw import draw
from aotflow.cli.run import run
from aotflow.cli.simulate import simulate

_REGION = "120,42,136,56"
# A swath is far wider than the region, so the granules over this strip of it cover the whole.
_STRIP = "127,43,128,56"
# The days go on into August, so that the north has snow-free ones to learn its ground from.
_START, _DAYS, _EVERY = "2015-04-03", 29, 5
_MONTH = "2015-04"
_PROFILES = ("vra", "idps", "eps", "thaw")
_EXPLANATION = """
The map shows April. North of 52° N, vra, idps and eps take melting snow for aerosol.
thaw learns the ground from the days up to August and fits the snow, so it shows no such band.
The plume at 47° N is smoke, and all four keep it.

This is a simulation that shares the retrieval's physics. It shows the method, not its accuracy."""


def _announce(command: str) -> None:
    """Print the command line that does the next step."""
    print(f"\n$ aotflow {command}", flush=True)


def demo(
    folder: Annotated[Path, typer.Argument(help="Where to work.", metavar="[DIR]")] = Path(
        "aotflow-demo"
    ),
) -> None:
    """Simulate a spring thaw over East Asia, process it with four profiles, and draw the map."""
    archive, store, picture = folder / "granules", folder / "aot.zarr", folder / "spring.png"
    days = f"--start {_START} --days {_DAYS} --every {_EVERY}"
    _announce(f"simulate {archive} {days} --bbox {_STRIP} --packaged")
    simulate(archive, _START, _DAYS, _EVERY, _STRIP, packaged=True)

    profiles = " ".join(f"--profile {name}" for name in _PROFILES)
    _announce(f"run {archive} --output {store} --bbox {_REGION} {profiles}")
    run([str(archive)], output=str(store), profile=[*_PROFILES], bbox=_REGION)

    _announce(f"composite {store}")
    composite(str(store))

    _announce(f"map {store} --period {_MONTH} --bbox {_REGION} --output {picture}")
    draw(str(store), picture, _MONTH, bbox=_REGION)
    print(_EXPLANATION)
