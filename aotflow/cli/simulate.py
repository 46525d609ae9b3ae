from datetime import timedelta
from pathlib import Path
from typing import Annotated, Literal

import typer

from aotflow.cli.console import plural, progress_bar
from aotflow.core.errors import SettingsError


def simulate(
    folder: Annotated[Path, typer.Argument(help="Where to write the archive.", metavar="DIR")],
    start: Annotated[str, typer.Option(help="The first day.", metavar="YYYY-MM-DD")] = "2015-03-20",
    days: Annotated[int, typer.Option(min=1, help="How many days.")] = 6,
    every: Annotated[int, typer.Option(min=1, help="Days from one to the next.")] = 13,
    bbox: Annotated[
        str, typer.Option(help="The region to cover.", metavar="W,S,E,N")
    ] = "105,30,135,68",
    sampling: Annotated[
        int, typer.Option(help="Keep every n-th row and column; 1 gives full granules.")
    ] = 8,
    platform: Annotated[str, typer.Option(help="The satellite.", metavar="npp|j01|j02")] = "npp",
    format: Annotated[Literal["sdr", "l1b"], typer.Option(help="NOAA's files or NASA's.")] = "sdr",
    imagery: Annotated[
        bool, typer.Option("--imagery", help="Add the I bands, for snow cover.")
    ] = False,
    sites: Annotated[
        bool, typer.Option("--sites", help="Add ground sites, as AERONET files.")
    ] = False,
    aggregate: Annotated[
        int | None,
        typer.Option(min=1, max=12, help="Granules in each file; by default 1, or 4 for l1b."),
    ] = None,
    packaged: Annotated[
        bool, typer.Option(help="Put all bands and geolocation in one file.")
    ] = False,
    cloud_mask: Annotated[bool, typer.Option(help="Write the cloud mask.")] = True,
    varied: Annotated[
        bool,
        typer.Option(
            "--varied",
            help="Vary the ground further, add a desert, and let the mask call smog cloud.",
        ),
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="Each gives other weather.")] = 0,
) -> None:
    """Write a simulated archive in the real file layout, with its truth."""
    from aotflow.core.bands import Platform
    from aotflow.core.dates import parse_day
    from aotflow.core.region import Region
    from aotflow.simulate.archive import archive_writer, granules_over, write_archive
    from aotflow.simulate.natural_world import NaturalWorld, VariedNaturalWorld

    if (first := parse_day(start, "start")) is None or first.year < 2012:
        raise SettingsError(f"VIIRS was not yet observing on {start}. Start in 2012 or later.")
    world = VariedNaturalWorld(seed) if varied else NaturalWorld(seed)
    dates = [first + timedelta(every * number) for number in range(days)]
    satellite = Platform.parse(platform)
    region = Region.parse(bbox)
    granules = granules_over(region, dates, satellite)
    done = 0
    writer = archive_writer(format, imagery, packaged, cloud_mask)
    aggregate = aggregate or (4 if format == "l1b" else 1)
    with progress_bar("Simulating") as show:

        def advance(count: int) -> None:
            nonlocal done
            done += count
            show(done / len(granules), f"{done}/{len(granules)} granules")

        write_archive(
            folder, granules, writer, world, satellite, sampling, aggregate, advance=advance
        )
    print(
        f"Wrote {plural(len(granules), 'simulated granule')} of {plural(days, 'day')} to {folder}"
    )
    if sites:
        from aotflow.simulate.ground_sites import write_ground_sites

        files = write_ground_sites(folder, region, dates, world)
        print(f"Wrote {plural(len(files), 'simulated ground site')} to {folder / 'aeronet'}")
