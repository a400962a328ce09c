"""Switching GARCH against the figure in the tests of R's MSGARCH."""

import numpy as np
import pytest

from ratefit.estimation.problem.user_params import point_from_params
from ratefit.models.interface.sample import Sample
from ratefit.models.registry import find_model
from support import shared_file


def test_the_likelihood_at_msgarchs_estimates():
    returns = np.loadtxt(shared_file("smi_returns.csv"), skiprows=1)
    omega, alpha, beta = np.transpose(
        [(0.021631876185, 0.087024443479, 0.881493722371), (0.020659831566, 0.005396009353, 0.994040728662)]
    )
    params = {
        "rho": 0,
        "intercept": 0,
        "sd": list(np.sqrt(omega / (1 - beta))),
        "feedback": list(alpha / (1 - beta)),
        "beta": list(beta),
        "transition": [[first, 1 - first] for first in (0.978348086740, 0.998703301894)],
    }
    model = find_model("vasicek+garch:2")
    point = point_from_params(model, params, 1.0)
    sample = Sample.along(np.append(0, returns), np.ones(len(returns), np.int64), 1.0, 0.0)

    # Each variance starts at its long-run value, and the first return only feeds it.
    start = model.initial_state(point, 0.0, 1.0)
    (fed,) = model.states_after(point, sample[:1], [0], start)
    pointwise = model.filter(point, sample[1:], start._replace(carried=fed.carried))[0]
    assert pointwise.sum() == pytest.approx(-3389.296243, abs=1e-6)
