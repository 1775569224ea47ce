"""Check a network for faults that would spoil a tail."""

import numpy as np
import xarray as xr

from geoextremes._errors import name_some, warn


def warn_about_grave_findings(records: xr.DataArray) -> None:
    """Warn once if `station_records` hold a fault that would spoil an analysis."""
    at_origin = (records["lon"].values == 0) & (records["lat"].values == 0)
    if np.any(at_origin):
        warn(f"Station {name_some(records['station'].values[at_origin])} lies at (0, 0).")
