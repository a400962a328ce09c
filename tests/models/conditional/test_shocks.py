"""The law of a shock, against high-precision arithmetic."""

import mpmath
import numpy as np
import pytest

from ratefit.models.conditional.kernels.shocks import log_interval, log_peak

#: Narrow and wide, across zero and far out, on both sides of each switch of method.
INTERVALS = [
    (-1e-4, 1e-4), (0.3, 0.35), (-0.4, 0.4), (-0.6, 0.55), (-8.0, 5.0), (0.0, 2.0), (1.2, 2.9), (2.9, 4.5),
    (-7.0, -6.9), (-12.0, -3.1), (25.0, 25.01), (33.0, 45.0), (-1e9, 0.5), (800.0, 2000.0),
]  # fmt: skip


def exact(below, above, nu):
    def tail(z):
        if nu == np.inf:
            return mpmath.ncdf(-z)
        half = mpmath.betainc(nu / 2, 0.5, 0, nu / (nu + z * z), regularized=True) / 2
        return half if z >= 0 else 1 - half

    return mpmath.log(tail(below) - tail(above) if below + above > 0 else tail(-above) - tail(-below))


@pytest.mark.parametrize("nu", [2.05, 3.6, 11.0, 200.0, np.inf])
def test_the_probability_of_an_interval_and_its_derivatives(nu):
    for below, above in INTERVALS:
        value, *slopes = log_interval(below, above, nu, *log_peak(nu))
        with mpmath.workdps(50):
            at, step = [mpmath.mpf(below), mpmath.mpf(above), mpmath.mpf(nu)], mpmath.mpf(10) ** -20
            expected = exact(*at)
            moved = [[x + step * (i == j) for j, x in enumerate(at)] for i in range(3)]
            expected_slopes = [float((exact(*each) - expected) / step) for each in moved]
        assert value == pytest.approx(float(expected), rel=1e-10, abs=1e-10), (below, above)
        assert slopes == pytest.approx(expected_slopes, rel=1e-7, abs=1e-9), (below, above)


@pytest.mark.parametrize("nu", [2.05, 7.0, 39.9, 40.1, 1e7])
def test_the_height_of_the_density(nu):
    def peak(nu):
        return mpmath.loggamma((nu + 1) / 2) - mpmath.loggamma(nu / 2) - mpmath.log(nu * mpmath.pi) / 2

    with mpmath.workdps(50):
        expected = float(peak(mpmath.mpf(nu))), float(mpmath.diff(peak, mpmath.mpf(nu)))
    assert log_peak(nu) == pytest.approx(expected, rel=1e-10)
