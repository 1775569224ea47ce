import numpy as np
import pytest
import xarray as xr
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

import geoextremes as gx
from geoextremes.stations._geometry import chord_to_arc, to_cartesian

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.GeoextremesWarning")

X = gx.simulate.joint_distribution("joe_frechet").sample(200)


@pytest.fixture(scope="module")
def stations():
    network = gx.simulate.network(n_stations=9, years=8).stations
    return network.assign_coords(station=[f"${name}_$" for name in network["station"].values])


@pytest.fixture(scope="module")
def stored(stations, tmp_path_factory):
    path = tmp_path_factory.mktemp("levels") / "levels.nc"
    gx.write(gx.cluster_return_levels(stations), path)
    return xr.load_dataset(path)


def test_the_dendrogram_has_scipys_heights(stations, tmp_path):
    figure = gx.plot.dendrogram(gx.cluster_stations(stations, dissimilarity="geographic"))
    distances = chord_to_arc(pdist(to_cartesian(stations["lon"], stations["lat"])))
    drawn = [branch[1, 1] for branch in figure.axes[0].collections[0].get_segments()]
    np.testing.assert_allclose(drawn, linkage(distances, "ward")[:, 2])
    figure.savefig(tmp_path / "tree.png")


def test_maps_of_a_stored_result(stored, tmp_path):
    count = np.unique(stored["cluster"]).size
    assert gx.plot.cluster_map(stored).axes[0].get_title() == f"{count} clusters of 9 stations"
    figure = gx.plot.cluster_levels(stored.sel(return_period=50))
    assert figure.axes[-1].get_ylabel() == "50-year level (mm)"
    dots = [c.get_array() for c in figure.axes[3].collections if c.get_array() is not None]
    np.testing.assert_allclose(dots[0].filled(np.nan), stored["design_event"].sel(return_period=50))
    figure.savefig(tmp_path / "levels.png")
    titles = [ax.get_title() for ax in gx.plot.cluster_levels(stored, "conditional").axes[:3]]
    assert titles == ["10 years", "50 years", "100 years"]


def test_the_drawn_layer_has_its_return_period(tmp_path):
    model = gx.multivariate.fit_joint(X[:, :2])
    figure = gx.plot.critical_layers(model, X[:, :2], [30], names=["$a_", "$b_$"])
    np.testing.assert_allclose(model.return_period(figure.axes[0].lines[1].get_xydata()), 30)
    figure.savefig(tmp_path / "layers.png")
    assert gx.plot.critical_layers(gx.multivariate.fit_joint(X), X).axes[0].name == "3d"


def test_figures_of_the_fit_show_its_numbers():
    fit = gx.multivariate.fit_joint(X).goodness_of_fit(X, n_resamples=0)
    np.testing.assert_array_equal(
        gx.plot.kendall_function(fit).axes[0].lines[-1].get_ydata(), fit.kendall
    )
    texts = [text.get_text() for text in gx.plot.fit_errors(fit).axes[0].texts]
    assert texts[1] == f"{fit.mae_by_pair[1, 0]:.3f}"


def test_stable_regions_show_the_choice():
    figure = gx.plot.stable_regions(gx.multivariate.layer_quantile(X, 0.001, k=(30, 45)))
    assert [ax.get_xlabel() for ax in figure.axes] == ["k_tail", "k_dependence", "k"]
    assert list(figure.axes[2].lines[1].get_xdata()) == [30, 45]
    assert len(gx.plot.stable_regions(gx.multivariate.tail_expectation(X, 0.001)).axes) == 2


def test_the_wrong_result_is_refused(stations, stored):
    for figure in (gx.plot.dendrogram, gx.plot.cluster_levels, gx.plot.kendall_function):
        with pytest.raises(gx.GeoextremesError, match="Pass the result of"):
            figure(stations)
    with pytest.raises(gx.GeoextremesError, match="all the stations"):
        gx.plot.dendrogram(stored.where(stored["leaf"] != 2, drop=True))
