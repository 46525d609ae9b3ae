from pathlib import Path
from typing import Annotated

import typer

from aotflow.cli import options


def draw(
    store: options.Store,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="By default aot-PERIOD.png or snow-PERIOD.png.",
            metavar="FILE.png|pdf",
        ),
    ] = None,
    period: options.Period = None,
    profile: Annotated[
        list[str] | None,
        typer.Option(help="A panel for each; by default all that can.", metavar="NAME"),
    ] = None,
    view: options.View = "data",
    bbox: Annotated[str | None, typer.Option(help="Show this box.", metavar="W,S,E,N")] = None,
    variable: Annotated[
        str, typer.Option(help="What to draw: any variable of the cube or its composites.")
    ] = "aot550_mean",
    vmax: Annotated[float | None, typer.Option(min=1e-6, help="The top of the colour bar.")] = None,
    snow: Annotated[
        str | None,
        typer.Option(
            help="Draw the period's snow line from this store, of snow or of the thaw.",
            metavar="SNOW_STORE",
        ),
    ] = None,
    hatch_days: Annotated[
        int, typer.Option(min=0, help="Hatch a month's or a season's mean of fewer days.")
    ] = 3,
    hatch_pixels: Annotated[int, typer.Option(min=0, help="Hatch a mean of fewer retrievals.")] = 5,
    storage_option: options.StorageOptions = None,
) -> None:
    """Draw a season, a month or a day of a store."""
    from aotflow.core.region import Region
    from aotflow.store.folder import Folder
    from aotflow.store.manifest import read_manifest
    from aotflow.studies.hatching import Hatching
    from aotflow.studies.maps import save_figure
    from aotflow.studies.store_map import store_map

    storage_options = options.parse_options(storage_option)
    folder = Folder.at(store, storage_options)
    region = Region.parse(bbox) if bbox else None
    snow_folder = Folder.at(snow, storage_options) if snow else None
    hatching = Hatching(hatch_days, hatch_pixels)
    name, figure = store_map(
        folder, profile or (), period, variable, view, region, vmax, snow_folder, hatching
    )
    kind = "snow" if read_manifest(folder).identity["product"] == "snow" else "aot"
    output = output or Path(f"{kind}-{name}.png")
    save_figure(figure, output)
    print(f"Drew {name} to {output}")
