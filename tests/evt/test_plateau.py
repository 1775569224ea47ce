import numpy as np
import pytest

from geoextremes import GeoextremesError
from geoextremes.evt._plateau import Plateau, check_region, find_plateau

K = np.arange(1, 401)


def test_the_plateau_lies_between_the_noise_and_the_drift():
    path = 0.3 + np.where(K < 40, np.sin(K), 0) + np.maximum(K - 110, 0) / 100
    k = find_plateau(path, 5, 400)
    assert k[0] >= 40
    assert k[-1] == 2 * k[0] <= 110
    assert Plateau(path, k).mean == pytest.approx(0.3)


def test_a_flat_path_gets_the_widest_window():
    assert find_plateau(np.ones(400), 5, 300)[[0, -1]].tolist() == [150, 300]


def test_units_of_a_column_do_not_move_the_shared_window():
    paths = np.random.default_rng(0).normal(size=(400, 2)).cumsum(axis=0) / K[:, None]
    assert np.array_equal(find_plateau(paths, 5, 400), find_plateau(paths * [1, 1e6], 5, 400))


@pytest.mark.parametrize(
    ("region", "expected"),
    [(7, [7]), ((3, 5), [3, 4, 5]), (range(3, 5), [3, 4]), (np.array([2, 4, 8]), [2, 4, 8])],
)
def test_forms_of_a_region(region, expected):
    assert check_region("k", region, 10).tolist() == expected


@pytest.mark.parametrize("region", [0, 11, 2.5, (5, 3), "wide", [], True, (1, "a"), [[1, 2]]])
def test_a_bad_region_is_named(region):
    with pytest.raises(GeoextremesError, match="k_tail="):
        check_region("k_tail", region, 10)
