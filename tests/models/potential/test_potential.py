"""Potential models against Magenschab's numbers, the theses' formulas derived afresh, and simulation."""

import mpmath
import numpy as np
import pytest
from scipy import linalg

import ratefit as rf
from ratefit import potential as pot
from ratefit.models.potential.chain_derivatives import exponentials, from_risk_neutral

Q = np.array(
    [[-3, 1, 0, 1, 1], [0, -2, 0.5, 0.5, 1], [1, 2, -4, 0, 1], [0.25, 0, 0.25, -1, 0.5], [0, 1, 1, 3, -5]]
)
FIVE = pot.ChainModel(Q, [2, 3, 1, 1, 4], 0.05)
STATES = [1, 2, 3, 4, 5]
PLANE = pot.OrnsteinUhlenbeck([[0.5, 0.2], [-0.1, 0.3]], [0.1, -0.2])
BRANCHING = pot.SquareRoot([1.0, 0.5], [[0.8, -0.2], [-0.3, 0.6]])
FORM = [[0.08, 0.02], [0.02, 0.05]]

#: Magenschab's seven examples, and his chain.
MODELS = {
    "chain": (pot.ChainModel(Q / 5, [2, 3, 1, 1, 4], 0.05), 2),
    "3.7.1": (pot.Model(PLANE, pot.ExponentialLinear([0.1, 0.2]), 0.06), [0.5, -1]),
    "3.7.2": (pot.Model(PLANE, pot.ExponentialQuadratic(FORM, [1, -0.5]), 0.1), [0.5, -1]),
    "3.7.3": (pot.Model(PLANE, pot.Quadratic(FORM, [1, -0.5], 2), 0.06), [0.5, -1]),
    "3.7.4": (pot.Model(pot.OrnsteinUhlenbeck([0.1, 0.1]), pot.Cosh([0.2, 0.1], [2, 1]), 0.05), [1, 0]),
    "3.7.5": (pot.Model(BRANCHING, pot.ExponentialLinear([0.02, 0.03]), 0.05), [1, 2]),
    "3.7.6": (pot.Model(BRANCHING, pot.Linear([1, 2]), 0.3), [1, 2]),
    "3.7.7": (pot.Model(pot.OrnsteinUhlenbeck(0), pot.Exponentials([0.1, -0.3], [2, 1]), 0.06), 0.5),
    "4.1 in a plane": (pot.Model(pot.BrennanSchwartz([0.1, 0.2], 0, 0.2), pot.Quadratic(FORM), 0.1), [1, 2]),
    "4.2 rising": (pot.Model(pot.Logistic(0.5, 1, 0.2), pot.ExponentialQuadratic(-0.2), 0.1), 0.8),
    "4.2 cosh": (pot.Model(pot.Logistic(0.5, 1, 0.2), pot.Cosh(0.5, 1), 0.1), 0.8),
}
#: Lin's Table 4.1, wherever the price is finite and f is positive.
_ANYWHERE = [
    pot.ExponentialQuadratic(0.1, 1),
    pot.ExponentialLinear(0.1),
    pot.Cosh(0.1, 1),
    pot.Quadratic(0.2, 1),
]
_POSITIVE = [pot.Linear(1), pot.Quadratic(0.2, 1), pot.ExponentialLinear(-0.3)]
for _label, _process, _functions in [
    ("1", pot.OrnsteinUhlenbeck(0.4, 1), _ANYWHERE),
    ("2", pot.SquareRoot(0.4, 0.5, 0.5), [*_ANYWHERE[1:], pot.Linear(1)]),
    ("3", pot.BrownianBridge(2, 5), _ANYWHERE),
    ("4.1", pot.BrennanSchwartz(0.1, 0, 0.2), _POSITIVE),
    ("4.2", pot.Logistic(0.5, 1, 0.2), _POSITIVE),
    ("4.3", pot.GeometricMeanReversion(0.3, 0.1, 0.2), _POSITIVE),
    ("4.4", pot.BrennanSchwartz(0.3, 0.3, 0.2), _POSITIVE),
    (
        "4.4 in time",
        pot.Proportional(lambda t, x: 0.3 * (1 + t - x), lambda t: 0.2 + 0.05 * t),
        _POSITIVE[1:2],
    ),
]:
    MODELS |= {f"{_label} {type(f).__name__}": (pot.Model(_process, f, 0.1), 0.8) for f in _functions}
for _f in (
    pot.ExponentialQuadratic(FORM),
    pot.Cosh([0.2, 0.1], 1),
    pot.Quadratic(FORM),
    pot.Linear([1, 1], 4),
):
    MODELS[f"4.5 {type(_f).__name__}"] = pot.Model(pot.Ellipse(2, 1), _f, 0.2), [1.2, 0.8]


def test_the_five_state_example_of_sections_4_1_and_4_2():
    assert FIVE.process.spectrum[0] == pytest.approx([0, -1.679, -3.435, -4.23, -5.656], abs=1e-3)
    assert FIVE.process.stationary_probs == pytest.approx([0.073, 0.185, 0.087, 0.533, 0.122], abs=1e-3)
    assert FIVE.f == pytest.approx([36.483, 36.938, 36.528, 35.756, 36.581], abs=1e-3)
    second = pot.ChainModel(Q, [1, 3, 5, 2, 1], 0.05)
    assert second.f == pytest.approx([44.629, 45.445, 45.776, 44.799, 44.875], abs=1e-3)
    assert np.abs(second.coefficients) == pytest.approx([5.031, 1.261, 3.679, 4.37, 2.708], abs=1e-3)


@pytest.mark.parametrize("generator", [Q, [[-1, 1, 0], [0, -1, 1], [1, 0, -1]]], ids=["real", "complex"])
def test_both_constructions_agree_with_high_precision(generator):
    size = len(generator)
    first = pot.ChainModel(generator, np.arange(1, size + 1), 0.05)
    second = pot.ChainModel.from_eigenvectors(generator, first.coefficients, 0.05)
    with mpmath.workdps(30):
        killed = mpmath.matrix(generator) - mpmath.mpf("0.05") * mpmath.eye(size)
        f = mpmath.lu_solve(-killed, mpmath.matrix(list(range(1, size + 1))))
        wanted = float((mpmath.expm(7 * killed) * f)[1] / f[1])
    assert [*first.prices(2, 7), *second.spectral_prices(2, 7)] == pytest.approx([wanted] * 2, abs=1e-12)


def test_a_reversible_chain_is_in_balance():
    chain = pot.Chain.reversible([[0, 1, 2], [1, 0, 3], [2, 3, 0]], [2, 3, 5])
    assert chain.stationary_probs == pytest.approx([0.2, 0.3, 0.5])
    flows = chain.stationary_probs[:, None] * chain.generator
    assert flows == pytest.approx(flows.T)


@pytest.mark.parametrize("name", MODELS)
def test_the_curve_starts_at_the_short_rate(name):
    model, state = MODELS[name]
    near, further = model.yields(state, [1e-3, 2e-3])
    assert 2 * near - further == pytest.approx(model.rate(state), abs=2e-6)


@pytest.mark.parametrize("name", MODELS)
def test_prices_agree_with_simulation(name):
    model, state = MODELS[name]
    found = pot.price(model, state=state, maturities=[0.5, 2], method="monte-carlo", paths=10_000).to_pandas()
    assert (np.abs(found["prices"] - model.prices(state, [0.5, 2])) < 4 * found["prices_stderr"]).all()


def test_the_cosh_model_has_its_closed_forms():
    alpha, beta, gamma, c, x, time = 0.05, 0.1, 0.2, 2, 1, 7
    model = pot.Model(pot.OrnsteinUhlenbeck(beta), pot.Cosh(gamma, c), alpha)
    assert model.rate(x) == pytest.approx(alpha - gamma**2 / 2 + beta * gamma * x * np.tanh(gamma * (x + c)))
    growth = np.exp(-alpha * time - gamma**2 * np.expm1(-2 * beta * time) / (4 * beta))
    ratio = np.cosh(gamma * (x * np.exp(-beta * time) + c)) / np.cosh(gamma * (x + c))
    assert model.prices(x, time) == pytest.approx(ratio * growth, rel=1e-13)


def test_finite_differences_agree_with_a_lognormal_mean():
    speed, mean, sigma, times = 0.3, 0.1, 0.2, np.array([0.25, 5, 30])
    model = pot.Model(pot.GeometricMeanReversion(speed, mean, sigma), pot.Linear(1), 0.05)
    kept = np.exp(-speed * times)
    log_mean = (1 - kept) * (mean - sigma**2 / (2 * speed) - np.log(2)) + sigma**2 * (1 - kept**2) / (
        4 * speed
    )
    assert model.yields(2, times) == pytest.approx(0.05 - log_mean / times, abs=1e-6)


def test_the_check_says_where_the_rate_is_negative():
    gaussian = pot.Model(pot.OrnsteinUhlenbeck(0.5), pot.ExponentialLinear(0.2), 0.05).check_rate()
    assert gaussian.intervals == ((-np.inf, pytest.approx(-0.3)),)
    branching = pot.Model(pot.SquareRoot(1, 0.45), pot.Linear(1), 0.05).check_rate()
    assert branching.intervals == ((0, pytest.approx(2)),)
    assert FIVE.check_rate().nonnegative
    # With c = 0, the least alpha that keeps 3.7.2's rate non-negative is half the trace of q.
    half_trace = np.trace(FORM) / 2
    process, f = pot.OrnsteinUhlenbeck([0.5, 0.3]), pot.ExponentialQuadratic(FORM)
    assert pot.Model(process, f, half_trace).check_rate().nonnegative
    assert pot.Model(process, f, half_trace - 0.01).check_rate().lowest == pytest.approx(-0.01)
    with pytest.warns(rf.FitWarning, match="negative for states below -0.3"):
        rf.price("potential-exponential-linear", {"alpha": 0.05, "beta": 0.5, "gamma": 0.2, "state": 1})


def test_chain_caplets_agree_with_the_risk_neutral_chain():
    model, reset, period, strike = MODELS["chain"][0], 1.0, 0.5, 0.05
    neutral = model.process.generator * model.f / model.f[:, None]
    killed = neutral - np.diag(neutral.sum(axis=1) + model.g / model.f)
    bonds = linalg.expm(period * killed).sum(axis=1)
    caplet = linalg.expm(reset * killed) @ (bonds * np.maximum(1 / bonds - 1 - period * strike, 0))
    found = pot.price(
        model, regime=2, maturities=1.5, option="cap", strike=strike, expiry=reset, period=period
    )
    assert found.option_prices.item() == pytest.approx(caplet[1], rel=1e-10)
    generator, g, alpha = from_risk_neutral(neutral - np.diag(neutral.sum(axis=1)), model.g / model.f)
    assert (generator, alpha) == (pytest.approx(model.process.generator), pytest.approx(0.05))
    assert g / g[0] == pytest.approx(model.g / model.g[0])


def test_the_exponential_linear_model_prices_options_as_vasicek_does():
    alpha, beta, gamma, x = 0.08, 0.3, 0.1, -1.0
    vasicek = {"kappa": beta, "theta": alpha + gamma**2 / 2, "sigma": beta * gamma}
    terms = {"maturities": [5, 10], "option": "call", "strike": 0.65, "expiry": 2}
    found = rf.price(
        "potential-exponential-linear", {"alpha": alpha, "beta": beta, "gamma": gamma, "state": x}, **terms
    )
    wanted = rf.price("vasicek", vasicek, rate=found.rate, **terms)
    assert found.prices.to_numpy() == pytest.approx(wanted.prices.to_numpy(), abs=1e-12)
    assert found.option_prices.to_numpy() == pytest.approx(wanted.option_prices.to_numpy(), abs=1e-7)


def test_a_hedge_cancels_every_jump():
    model = MODELS["chain"][0]
    claim, bonds = model.prices(STATES, 7)[:, 0], model.prices(STATES, [0.5, 1, 3, 10])
    assert np.ptp(claim + bonds @ model.hedge(claim, bonds)) < 1e-12
    hedged = claim + bonds[:, :3] @ model.hedge(claim, bonds[:, :3], state=1)
    assert np.ptp(hedged[[0, 1, 3, 4]]) < 1e-12  # state 1 cannot jump to 3
    with pytest.raises(rf.ModelError, match="cannot cancel every jump"):
        model.hedge(claim, bonds[:, :2])


def test_the_exchange_rate_of_section_3_8_2():
    centres = np.array([[1, -0.5], [0.2, 0.4]])
    home, abroad = (
        pot.Model(PLANE, pot.ExponentialQuadratic(FORM, c), a)
        for c, a in zip(centres, [0.1, 0.08], strict=True)
    )
    paths = home.simulate([0.5, -1], 2, 4, paths=20_000, maturities=[1, 5], seed=3)
    found = home.exchange_rate(abroad, paths, spot=1.2)
    moved = (paths.states - paths.states[:, :1]) @ FORM @ (centres[0] - centres[1])
    assert np.allclose(found, 1.2 * np.exp(0.02 * paths.times + moved))
    converted = paths.densities[:, -1] * found[:, -1]  # a foreign bond, valued at home
    assert converted.mean() == pytest.approx(
        1.2 * abroad.prices([0.5, -1], 2)[0], abs=4 * converted.std() / 141
    )
    assert abroad.along(paths).yields[7, 2] == pytest.approx(abroad.yields(paths.states[7, 2], [1, 5]))


def test_a_simulated_chain_forgets_only_as_fast_as_its_generator_says():
    states = FIVE.simulate(1, 1, 20, paths=5000).states[..., 0]
    stayed = (states[:, 1:] == 4)[states[:, :-1] == 4].mean()
    assert stayed == pytest.approx(linalg.expm(Q / 20)[3, 3], abs=0.006)


@pytest.mark.parametrize(
    "generator", [Q, np.array([[-1.0, 1, 0], [0, -1, 1], [0, 0, 0]])], ids=["plain", "defective"]
)
def test_derivatives_of_the_exponential_agree_with_scipy(generator):
    move = np.random.default_rng(0).standard_normal(generator.shape)
    matrices, slopes = exponentials(generator, move[None], np.array([3.0]), np.eye(len(move)))
    wanted = linalg.expm_frechet(3 * generator, 3 * move)
    assert np.allclose([matrices[0], slopes[0, 0]], wanted, atol=1e-11)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pot.Chain([[-1, 2], [1, -1]]), "row 1 sums to 1"),
        (lambda: pot.ChainModel(Q, [1, 2], 0.05), "list of 5"),
        (lambda: pot.ChainModel(Q, [1, 2, -1, 1, 1], 0.05), "state 3"),
        (lambda: pot.ChainModel(Q, 1, 0), "positive number"),
        (lambda: FIVE.prices(6, 1), "from 1 to 5"),
        (lambda: pot.Model(PLANE, pot.Cosh(1), 0.05), "as many dimensions"),
        (lambda: pot.Model(pot.OrnsteinUhlenbeck(1), pot.Linear(1), 0.05).prices(1, 1), "not positive"),
        (
            lambda: pot.Model(pot.OrnsteinUhlenbeck(0.1), pot.ExponentialQuadratic(1), 1).prices(1, 9),
            "infinite",
        ),
        (lambda: pot.Model(pot.BrennanSchwartz(1, 1, 0.2), pot.Cosh(0.1), 0.05).prices(1, 1), "infinite"),
        (lambda: pot.Model(pot.SquareRoot(1, 0.1), pot.ExponentialLinear(1), 0.05).prices(1, 9), "infinite"),
        (lambda: pot.Model(pot.BrownianBridge(), pot.Cosh(0.1), 0.05).prices(1, 2), "bridge ends"),
        (lambda: rf.price("potential-cosh", {"alpha": 0.05}), "'beta' is missing"),
        (lambda: pot.price(FIVE, rate=0.03), "takes no rate"),
    ],
)
def test_a_mistake_names_its_cause(call, cause):
    with pytest.raises(rf.ModelError, match=cause):
        call()
