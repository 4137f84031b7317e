"""House sparrows on Helgeland: Tables E.1 and 3 of Stubberud (2015), a thesis at NTNU."""

import numpy as np
import pytest

from neflow.demography.variance import demographic_variance, ne_over_n

# u and class variances for f1, f2, m1, m2; then σ²dg, T, Ne/N with that T, and with T = 1.97.
ISLANDS = {
    "Aldra": ([0.200, 0.254, 0.200, 0.345], [1.308, 1.243, 1.076, 1.768], 1.40, 2.35, 0.30, 0.36),
    "Rånes": ([0.302, 0.162, 0.302, 0.235], [1.305, 2.466, 2.315, 5.034], 2.67, 1.25, 0.30, 0.19),
    "Røvass": ([0.246, 0.214, 0.246, 0.294], [1.538, 0.994, 0.465, 0.592], 0.88, 1.44, 0.79, 0.58),
    "Vega": ([0.298, 0.209, 0.298, 0.195], [2.811, 3.186, 2.908, 3.146], 2.98, 1.55, 0.22, 0.17),
}


@pytest.mark.parametrize("island", ISLANDS)
def test_class_variances_give_the_published_ratios(island):
    shares, variances, published, time, *ratios = ISLANDS[island]
    variance = demographic_variance(np.array(variances), np.array(shares))
    assert variance == pytest.approx(published, abs=0.006)
    np.testing.assert_allclose(ne_over_n(variance, np.array([time, 1.97])), ratios, atol=0.006)
