"""Tests with libraries that are too large for `tools/test`. `tools/check-clients` runs them."""

import numpy as np
import pytest
import scipy.sparse as sp


@pytest.fixture
def transport():
    """A nonsymmetric matrix that is large enough for a hierarchy."""
    line = sp.diags([-1.4, 2.4, -1.0], [-1, 0, 1], shape=(60, 60))
    return sp.coo_array(sp.kronsum(line, line))


@pytest.fixture
def assert_slope():
    """Compares a gradient with a central difference of fourth order, along a random direction."""

    def check(function, point, gradient, step=1e-4):
        direction = np.random.default_rng(1).standard_normal(np.shape(point))
        f = [float(function(point + k * step * direction)) for k in (-2, -1, 1, 2)]
        difference = (f[0] - 8 * f[1] + 8 * f[2] - f[3]) / (12 * step)
        slope = np.sum(np.asarray(gradient) * direction)
        print(f"relative error of the gradient: {abs(slope / difference - 1):.1e}")
        assert slope == pytest.approx(difference, rel=1e-6)

    return check
