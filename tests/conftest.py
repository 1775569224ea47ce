import os
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import HealthCheck, settings

import geoextremes as gx

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        if os.environ.get("CI") == "true":
            pytest.fail(f"CI needs the real data in {folder}")
        pytest.skip("the real data (../shared) is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def colorado(shared):
    folder = shared / "data/colorado"
    return gx.read_stations(folder / "rain.csv.gz", folder / "stations.csv")


@pytest.fixture(scope="session")
def switzerland(shared):
    folder = shared / "data/switzerland"
    return gx.read_stations(folder / "summer_maxima.csv", folder / "stations.csv", crs="EPSG:21781")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
