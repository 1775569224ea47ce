import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import geoextremes as gx


def checked_network(n_stations):
    stations = gx.simulate.network(n_stations, years=3, gaps=False).stations
    stations["rain"].loc["SIM002", "2019-06-01"] = 999
    stations["rain"].loc["SIM003", "2018"] = np.nan
    return gx.check_stations(stations)


def test_gaps_and_findings_stand_in_their_row_and_year(tmp_path):
    gx.write(checked_network(4), tmp_path / "check.nc")
    _, ax = plt.subplots()
    assert gx.plot.timeline(xr.load_dataset(tmp_path / "check.nc"), ax=ax) is ax.figure
    assert np.argwhere(ax.images[0].get_array().mask).tolist() == [[2, 0]]
    assert ax.collections[-1].get_offsets().tolist() == [[2019, 1]]
    assert "missing code" in [text.get_text() for text in ax.texts if text.xy[1] == 1]


def test_names_stay_text():
    ids = ["=1+1", "<b>", "$x$", r"$\notacommand$"]
    figure, svg = gx.plot.timeline(checked_network(4).assign_coords(station=ids)), io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    for name in ids:
        assert f">{name.replace('<', '&lt;').replace('>', '&gt;')}</text>" in svg.getvalue()


def test_a_large_network_names_only_stations_with_findings():
    ax = gx.plot.timeline(checked_network(150)).axes[0]
    assert "SIM002: missing code" in [text.get_text() for text in ax.texts]
    assert len(ax.get_yticks()) < 15


def test_one_station_and_a_wrong_result():
    assert gx.plot.timeline(checked_network(4).isel(station=0)).axes[0].get_yticks() == [0]
    with pytest.raises(gx.GeoextremesError, match="check_stations"):
        gx.plot.timeline(gx.simulate.network(2, 1).stations)
