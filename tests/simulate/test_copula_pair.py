import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

import geoextremes as gx

COPULAS = {
    "independence": lambda u, v: u * v,
    "frank": lambda u, v: -2 * np.log1p(np.expm1(-u / 2) * np.expm1(-v / 2) / np.expm1(-0.5)),
    "ali_mikhail_haq": lambda u, v: u * v / (1 + (1 - u) * (1 - v)),
    "gaussian": lambda u, v: multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf(norm.ppf([u, v])),
    "gumbel": lambda u, v: np.exp(-np.hypot(np.log(u), np.log(v))),
}


@pytest.mark.parametrize("family", COPULAS)
def test_samples_follow_their_copula(family):
    sample = gx.simulate.copula_pair(family, 100_000)
    for u, v in ((0.2, 0.7), (0.5, 0.5), (0.9, 0.8)):
        share = np.mean((sample.x <= u) & (sample.y <= v))
        assert share == pytest.approx(COPULAS[family](u, v), abs=0.005)


def test_truths():
    assert gx.simulate.copula_pair("ali_mikhail_haq").eta == pytest.approx(1 / 3)
    assert gx.simulate.copula_pair("gumbel", theta=1.0).eta == 0.5
    assert gx.simulate.copula_pair("t").chi == pytest.approx(0.2532, abs=1e-4)
    with pytest.raises(gx.GeoextremesError, match="theta=2"):
        gx.simulate.copula_pair("ali_mikhail_haq", theta=2)
