"""Options that several commands share."""

from pathlib import Path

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
