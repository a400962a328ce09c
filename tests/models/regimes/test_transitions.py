"""Chains in continuous time, single fixed entries, and a chosen first regime."""

import itertools

import numpy as np
import pytest
from scipy import linalg, stats

import ratefit as rf
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.regimes.jump_rates import rates_to_matrix
from ratefit.models.registry import find_model
from support import monthly, us_fit, us_rates

pytestmark = pytest.mark.filterwarnings("ignore::ratefit.FitWarning")

FREE = None
ONE_WAY = {
    "discrete": {"transition": [[FREE, FREE], [0, FREE]], "first_regime": 1},
    "continuous": {"generator": [[FREE, FREE], [0, FREE]], "first_regime": 1},
}
NEIGHBOURS = [[FREE, FREE, 0], [FREE, FREE, FREE], [0, FREE, FREE]]
CHAINS = [
    ("continuous", {}),
    ("continuous", {"generator": NEIGHBOURS}),
    (
        "continuous",
        {"generator": [[FREE, 0.7, FREE], [FREE, FREE, FREE], [FREE, FREE, 0]], "first_regime": 2},
    ),
    ("discrete", {"transition": NEIGHBOURS}),
    ("discrete", {"transition": [[0.8, FREE, FREE], [FREE, FREE, FREE], [0, FREE, 0.9]]}),
    ("discrete", {"first_regime": 3}),
]


@pytest.mark.parametrize("scale", [1e-9, 0.05, 6.0])
def test_the_matrix_is_the_exponential(scale):
    rates = scale * np.random.default_rng(0).random((4, 4)) * (1 - np.eye(4))
    expected = linalg.expm(rates - np.diag(rates.sum(axis=1)))
    np.testing.assert_allclose(rates_to_matrix(rates), expected, rtol=1e-12)


@pytest.mark.parametrize(("kind", "fix"), CHAINS)
def test_the_likelihood_and_its_gradient(kind, fix):
    """Against a sum over every path of regimes, on a series with a gap."""
    rates = monthly([0.05, 0.052, 0.049, np.nan, 0.055, 0.054, 0.06, 0.058])
    problem = SeriesProblem(rates, find_model("vasicek:3").with_options(transitions=kind), fix)
    layout, model, sample = problem.layout, problem.model, problem.sample
    noise = np.random.default_rng(1).standard_normal(layout.size)
    scales = problem.scales(problem.constraints.guess)
    vector = layout.to_vector(problem.constraints.guess) + scales * noise / 2
    point = layout.to_point(vector)
    matrix, densities = model.matrix(point), np.exp(model.log_densities(point.working_params, sample))
    np.testing.assert_allclose(matrix.sum(axis=1), 1)
    initial = np.linalg.matrix_power(matrix, 2**20)[0]
    initial = np.eye(3)[fix["first_regime"] - 1] if "first_regime" in fix else initial
    moves = [np.linalg.matrix_power(matrix, periods) for periods in sample.periods]
    total = sum(
        initial[path[0]]
        * densities[np.arange(len(path)), path].prod()
        * np.prod([move[i, j] for move, i, j in zip(moves, path, path[1:], strict=False)])
        for path in itertools.product(range(3), repeat=len(sample))
    )
    loglik, gradient = problem.loglik_and_gradient(vector)
    assert loglik == pytest.approx(np.log(total), abs=1e-8)
    differences = [
        problem.loglik_and_gradient(vector + step)[0] - problem.loglik_and_gradient(vector - step)[0]
        for step in 1e-5 * np.diag(scales)
    ]
    np.testing.assert_allclose(gradient * scales, np.array(differences) / 2e-5, atol=1e-6)


def test_two_regimes_are_the_same_fit_in_either_time():
    discrete, continuous = us_fit("vasicek:2"), rf.fit(us_rates(), "vasicek:2", transitions="continuous")
    assert continuous.loglik == pytest.approx(discrete.loglik, abs=1e-6)
    assert continuous.bic == pytest.approx(discrete.bic, abs=1e-5)
    rows = ["generator[1,2]", "generator[2,1]", "transition[1,1]", "kappa[2]"]
    np.testing.assert_allclose(
        continuous.estimates().loc[rows, :"stderr"], discrete.estimates().loc[rows, :"stderr"], rtol=2e-3
    )
    np.testing.assert_allclose(continuous.durations, -1 / np.diag(continuous.generator))


@pytest.mark.parametrize("method", ["mle", "em"])
def test_three_regimes_have_a_generator_at_little_cost(method, tmp_path):
    discrete = us_fit("vasicek:3")
    fit = rf.fit(us_rates(), "vasicek:3", method, transitions="continuous")
    assert discrete.generator is None
    assert fit.converged
    assert 0 < discrete.loglik - fit.loglik < 0.15
    np.testing.assert_allclose(linalg.expm(fit.generator.to_numpy() / 12), fit.transition, atol=1e-12)
    errors = fit.estimates()["stderr"]
    assert errors[["generator[1,2]", "generator[2,1]", "transition[1,3]", "transition[3,1]"]].notna().all()
    assert np.diff(fit.loglik_trace).min(initial=0) > -1e-8
    loaded = rf.load(fit.save(tmp_path / "fit.json"))
    assert loaded.to_dict() == fit.to_dict()
    online = loaded.online()
    online.reestimate()
    np.testing.assert_allclose(online.transition, fit.transition, atol=1e-4)


@pytest.mark.parametrize(("kind", "method"), [("discrete", "mle"), ("continuous", "mle"), ("discrete", "em")])
def test_a_one_way_break(kind, method):
    """The likelihood is a mixture over the date of the break, which is geometric."""
    shocks = np.random.default_rng(0).standard_normal(120) * np.repeat([0.004, 0.001], 60)
    rates = monthly(0.08 + shocks.cumsum())
    fit = rf.fit(rates, "vasicek:2:volatility", method, fix=ONE_WAY[kind], transitions=kind, starts=8)
    x, (rho, intercept, sd), chance = rates.values, fit.ar.to_numpy().T, fit.transition.loc[1, 2]
    before, after = stats.norm.logpdf(x[1:, None], rho * x[:-1, None] + intercept, sd).T
    by_date = [
        before[:count].sum()
        + after[count:].sum()
        + (count - 1) * np.log1p(-chance)
        + np.log(chance) * (count < 119)
        for count in range(1, 120)
    ]
    assert fit.loglik == pytest.approx(np.logaddexp.reduce(by_date), abs=1e-8)
    assert fit.converged
    assert chance == pytest.approx(1 / 59, rel=0.1)
    assert fit.to_dict()["parameter_count"] == 5
    assert fit.transition.loc[2].tolist() == pytest.approx([0, 1])
    assert fit.forecast(3)["sd"].iloc[0] == pytest.approx(sd[1])
    assert fit.long_run.mean == pytest.approx(fit.params["theta"][2])


def test_moves_between_neighbours_only():
    fit = rf.fit(us_rates(), "vasicek:3", fix={"generator": NEIGHBOURS}, transitions="continuous", starts=12)
    assert fit.generator.loc[1, 3] == fit.generator.loc[3, 1] == 0
    assert fit.to_dict()["parameter_count"] == 13
    assert 0 < us_fit("vasicek:3").loglik - fit.loglik < 3
    assert not any("estimated at zero" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transitions": "daily"}, "discrete or continuous"),
        ({"fix": {"first_regime": 3}}, "from 1 to 2"),
        ({"fix": {"first_regime": [1, 2]}}, "from 1 to 2"),
        ({"fix": {"transition": [[FREE, FREE], [0, FREE]]}}, "never returns to regime 1"),
        (
            {"fix": {"transition": [[FREE, FREE], [0, FREE]], "first_regime": 2}},
            "never gets from its first regime",
        ),
        ({"fix": {"transition": [[1.2, FREE], [FREE, FREE]]}}, "sum to 1"),
        ({"fix": {"transition": [[1, FREE], [FREE, 1]]}}, "never meet"),
        ({"fix": {"transition": [FREE, 0.1]}}, "2 x 2 matrix"),
        ({"fix": {"generator": [[FREE, 1], [FREE, FREE]]}}, "--transitions continuous"),
        (
            {"fix": {"transition": [[FREE, 0.1], [FREE, FREE]]}, "transitions": "continuous"},
            "of the generator",
        ),
        (
            {"fix": {"generator": [[FREE, -1], [FREE, FREE]]}, "transitions": "continuous"},
            "negative jump rate",
        ),
        (
            {"fix": {"transition": [[0.1, 0.9], [0.9, 0.1]]}, "transitions": "continuous"},
            "No continuous-time",
        ),
        ({"model": "vasicek", "fix": {"first_regime": 1}}, "For regimes, write vasicek:2"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(rf.ModelError, match=message):
        rf.fit(us_rates(), **{"model": "vasicek:2"} | options)
