import numpy as np
import pytest
from scipy import integrate, linalg

from ratefit.models.statespace.dynamics.flow import linear_flow

COVARIANCE = np.array([[2.0, -0.5], [-0.5, 1.0]])


@pytest.mark.parametrize(
    "drift",
    [[[0, 0], [0, 0]], [[-0.5, 0.5], [0, -0.5]], [[-0.1, 2], [-2, -0.1]], [[-40, 1], [0, 0.05]]],
    ids=["none", "repeated root", "spiral", "stiff"],
)
def test_the_moments_are_the_exponential_and_its_integral(drift):
    drift, times = np.array(drift, float), np.array([30, 0, 0.25, 0.5, 0.25])
    transitions, covariances = linear_flow(drift, COVARIANCE, times)

    def spread(time):
        return linalg.expm(drift * time) @ COVARIANCE @ linalg.expm(drift * time).T

    for time, transition, covariance in zip(times, transitions, covariances, strict=True):
        assert transition == pytest.approx(linalg.expm(drift * time), rel=1e-10, abs=1e-12)
        assert covariance == pytest.approx(integrate.quad_vec(spread, 0, time, limit=50)[0], rel=1e-8)
