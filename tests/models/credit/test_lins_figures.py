"""The cases of Lin's (2013) Figures 6.3 to 6.12, by every method that applies, at the default settings."""

import numpy as np
import pytest

from credit_cases import lin_leverage, risk
from pricing_cases import LIN_CURVE

_LOGISTIC = {"model": "logistic", "params": {"kappa": 1, "theta": 0.2, "sigma": 0.04}}
GAUSSIAN = {
    "6.3 and 6.6-6.8, barrier": {"debt": None},
    "6.3 and 6.6-6.8, joint": {},
    "6.4": {"debt": None, "barrier": lambda time: 75 + 5.1529e-8 * np.exp(time)},
    "6.5": {"debt": None, "leverage": lin_leverage(0.04, 0.04)},
    "6.9": {"debt": None, "rate": 0.06, "leverage": lin_leverage(0.06, 0.04)},
    "6.10": {"rate": 0.06, "leverage": lin_leverage(0.06, 0.04)},
}
CASES = GAUSSIAN | {
    "6.11": _LOGISTIC | {"rate": 0.00175, "leverage": lin_leverage(0.00175, 0.2)},
    "6.12": _LOGISTIC | {"rate": None, "curve": LIN_CURVE, "leverage": lin_leverage(0, 0)},
}


def probabilities(case, method, correlations):
    terms = CASES[case] | {"horizons": [1, 5, 10, 20], "correlation": 0.8, "other_correlations": correlations}
    return risk(**terms, method=method).by_correlation["probabilities"].to_numpy()


@pytest.mark.parametrize("method", ["fortet", "tree"])
def test_ten_years_under_the_joint_rule(method):
    """The reference is from a million paths with a Brownian bridge, so its standard error is 0.0004."""
    assert risk(horizons=10, method=method).probabilities[10] == pytest.approx(0.2384, abs=0.0012)


@pytest.mark.slow
@pytest.mark.parametrize("case", GAUSSIAN)
def test_the_tree_agrees_with_fortet(case):
    fortet, tree = (probabilities(case, method, [-0.8, -0.4, 0, 0.4]) for method in ("fortet", "tree"))
    assert tree == pytest.approx(fortet, abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["6.3 and 6.6-6.8, joint", "6.4", "6.10", "6.11", "6.12"])
def test_simulation_agrees_with_the_tree(case):
    simulated, tree = (probabilities(case, method, [-0.8]) for method in ("monte-carlo", "tree"))
    assert simulated == pytest.approx(tree, abs=0.003)
