import numpy as np
import pytest
from scipy import special

from ratefit.estimation.forecasting.scores import log_mixture


@pytest.mark.parametrize(
    ("logs", "weights"),
    [
        ([-2000.0, -2001.0], [0.3, 0.7]),
        ([[900.0, 1.0], [899.0, -np.inf]], [0.25, 0.25]),
        ([np.inf, 1.0], [0.0, 1.0]),
        ([-np.inf, -np.inf], [0.5, 0.5]),
    ],
)
def test_a_mixtures_log_density_is_scipys(logs, weights):
    assert log_mixture(np.array(logs), np.array(weights)) == pytest.approx(special.logsumexp(logs, b=weights))
