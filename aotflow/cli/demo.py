from pathlib import Path
from typing import Annotated

import typer

from aotflow.cli.composite import composite
from aotflow.cli.draw import draw
from aotflow.cli.run import run
from aotflow.cli.simulate import simulate

_REGION = "105,30,135,68"


def demo(
    folder: Annotated[Path, typer.Argument(help="Where to work.", metavar="[DIR]")] = Path(
        "aotflow-demo"
    ),
) -> None:
    """Simulate a spring thaw over East Asia, process it, and draw the seasonal map."""
    archive, store, picture = folder / "granules", folder / "aot.zarr", folder / "spring.png"
    print(f"$ aotflow simulate {archive} --packaged", flush=True)
    simulate(archive, bbox=_REGION, packaged=True)
    print(
        f"\n$ aotflow run {archive} --output {store} --profile eps --profile idps --profile vra",
        flush=True,
    )
    run([str(archive)], str(store), ["eps", "idps", "vra"])
    print(f"\n$ aotflow composite {store}", flush=True)
    composite(str(store))
    print(f"\n$ aotflow map {store} --bbox {_REGION} --output {picture}", flush=True)
    draw(str(store), picture, bbox=_REGION)
    print(
        "\nIn the map, vra takes melting snow for aerosol north of 45° N. idps and eps screen it\n"
        "out, and eps also keeps the cold smog near 36° N that idps takes for snow."
    )
