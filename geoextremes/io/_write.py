"""Write stations and results, in the format that the file's suffix names."""

import os
from pathlib import Path

import xarray as xr

from geoextremes.io._atomic import atomic_path


def write(result: xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> None:
    """Write stations or a result, in the format that the suffix of ``path`` names."""
    dataset = (
        result if isinstance(result, xr.Dataset) else result.to_dataset(name=result.name or "value")
    )
    with atomic_path(path) as temporary:
        if Path(path).suffix == ".nc":
            dataset.to_netcdf(temporary)
        else:
            dataset.to_dataframe().to_csv(temporary)
