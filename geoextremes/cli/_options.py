"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

out = click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Folder for the results.",
)
return_periods = click.option(
    "--return-period",
    "return_periods",
    type=float,
    multiple=True,
    default=(10, 50, 100),
    show_default=True,
    metavar="YEARS",
    help="Repeat it for several periods.",
)
seed = click.option("--seed", type=int, default=0, show_default=True, help="Seed of the bootstrap.")
scheduler = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Send the work to this dask.distributed cluster, whose workers can read the files.",
)


def grid(command: Callable[..., Any]) -> Callable[..., Any]:
    """The options that say where a map is made."""
    for flag, kind, metavar, text in (
        (
            "--max-distance",
            float,
            "KM",
            "Blank beyond this from a station.  [default: 100, or 5 spacings]",
        ),
        ("--mask", str, "FILE", "Polygons to map: GeoPackage, GeoJSON or shapefile."),
        ("--resolution", float, "DEGREES", "Side of a cell.  [default: that of --elevation]"),
        ("--elevation", str, "FILE", "Terrain in metres: NetCDF or GeoTIFF."),
    ):
        click.option(flag, type=kind, metavar=metavar, help=text)(command)
    return command


definition = click.option(
    "--definition",
    type=click.Choice(["exceedance", "annual_maximum"]),
    default="exceedance",
    show_default=True,
    help="Passed once in T years on average, or by a year's maximum with probability 1/T.",
)
confidence = click.option(
    "--confidence", default=0.9, show_default=True, help="Level of the intervals."
)
decluster = click.option(
    "--decluster",
    metavar="GAP",
    help="Count each storm once. It ends after a quiet GAP, such as 1D.",
)
