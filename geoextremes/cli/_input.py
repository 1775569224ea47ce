"""The input files and the reading options that every command shares."""

import functools
from collections.abc import Callable
from typing import Any

import click

_PARAMETERS = [
    click.argument("files", nargs=-1, required=True, metavar="FILE..."),
    click.option("--metadata", metavar="FILE", help="Table of the stations' positions."),
    click.option("--units", help="Unit of the values in the files: mm, in, '0.1 mm', ..."),
    click.option("--crs", help="Projection of x and y positions, such as EPSG:21781."),
]


def station_input(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add ``FILE...`` and the reading options, and call the command with ``stations``."""

    @functools.wraps(command)
    def read_then_run(files: tuple[str, ...], **options: Any) -> Any:
        from geoextremes.io._read import read_stations

        reading = {name: options.pop(name) for name in ("metadata", "units", "crs")}
        return command(stations=read_stations(list(files), **reading), **options)

    for parameter in reversed(_PARAMETERS):
        read_then_run = parameter(read_then_run)
    return read_then_run
