"""Which moments of the rate exist: some steps ahead, and in the long run."""

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats, Ints
from ratefit.models.conditional.form import ConditionalForm
from ratefit.models.conditional.kernels import step
from ratefit.models.regimes.chain import walk_chain

#: An expectation over a shock is a weighted sum over these sizes, which are even in their logs.
_SIZES = np.exp(np.linspace(-20, 30, 501))
#: The length of the random product that estimates a growth rate.
_PRODUCTS = 2000


def finite_orders(form: ConditionalForm, working_params: Floats, steps: int) -> Floats:
    """After each step, the order below which the rate's moments are finite under every row (..., regime)."""
    nu, gamma = float(form.value("nu", working_params, np.inf).min()), float(form.gamma(working_params).max())
    orders = np.full(steps, nu)
    if form.has("t") and gamma:
        # One huge shock e makes the rate e^exponent. Each later step takes its power, times GARCH's own e.
        feeds = float(form.has("garch") and form.value("feedback", working_params).max() > 0)
        exponent = 1.0
        for at in range(1, steps):
            exponent = min(max(exponent, feeds + gamma * exponent), 1e9)
            orders[at] = nu / exponent
    elif form.has("gas") and not form.has("t"):
        orders[1:] = _normal_gas_order(form, working_params)
        if working_params.shape[-2] > 1 and np.isfinite(orders[-1]):
            orders[2:] = np.minimum(orders[2:], 0)
    return orders


def _normal_gas_order(form: ConditionalForm, working_params: Floats) -> float:
    """E exp(q alpha e^2) is finite below q = 1 / (2 alpha). A calmer regime reads a shock as larger."""
    alpha, sd = form.value("alpha", working_params), working_params[..., step.SD]
    largest = float(np.max(alpha * (sd.max(axis=-1, keepdims=True) / sd) ** 2))
    return 0.5 / largest if largest else np.inf


def companions(form: ConditionalForm, working_params: Floats) -> Floats:
    """For each row of parameters, the matrix that moves (x, its lagged changes) on by one period."""
    matrices = np.tile(np.eye(form.lags + 1, k=-1), (*working_params.shape[:-1], 1, 1))
    matrices[..., 0, 0], matrices[..., 0, 1:] = working_params[..., step.RHO], form.phi(working_params)
    if form.lags:
        matrices[..., 1, :] = matrices[..., 0, :] - np.eye(form.lags + 1)[0]
    return matrices


def carry(matrices: Floats, transition: Floats) -> Floats:
    """The map of E[y; the next regime is j], stacked by j, where y moves by its regime's matrix."""
    size = len(transition) * matrices.shape[1]
    return np.asarray(np.einsum("ij,iab->jaib", transition, matrices).reshape(size, size))


def squared(matrices: Floats) -> Floats:
    """What moves y y', flattened."""
    return np.array([np.kron(matrix, matrix) for matrix in matrices])


def radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def is_stationary(form: ConditionalForm, working_params: Floats, transition: Floats, probs: Floats) -> bool:
    """Whether the mean's recursion and GARCH's contract on average, and the scale grows no faster than r."""
    if form.gamma(working_params).max() > 1:
        return False
    matrices, rng = companions(form, working_params), np.random.default_rng(0)
    if len(probs) == 1 or not form.lags:
        with np.errstate(divide="ignore"):
            reverts = np.sum(special.xlogy(probs, [radius(matrix) for matrix in matrices])) < 0
    else:
        reverts = radius(carry(squared(matrices), transition)) < 1
        reverts = reverts or _growth_rate(matrices[_regimes(transition, probs, rng)]) < 0
    if not reverts or not form.has("garch") or _garch_has_moment(form, working_params, transition, 2):
        return bool(reverts)
    if len(probs) == 1:
        factors, weights = _garch_factors(form, working_params[0])
        return bool(weights @ np.log(factors + 1e-300) < 0)
    nu = form.value("nu", working_params[0], 1e9)
    squares = (1 - 2 / nu) * rng.standard_t(nu, _PRODUCTS) ** 2
    return _growth_rate(_garch_matrices(form, working_params, _regimes(transition, probs, rng), squares)) < 0


def has_long_run_moment(
    form: ConditionalForm, working_params: Floats, transition: Floats, order: int
) -> bool:
    """Of a stationary model, for an order of 1 or 2. With regimes, a condition may only be sufficient."""
    matrices = companions(form, working_params)
    if order == 2 or (form.lags and len(transition) > 1):
        matrices = squared(matrices)
    elif not form.lags:
        matrices = np.abs(matrices)
    if radius(carry(matrices, transition)) >= 1 - 1e-14:
        return False
    # The rate settles near its scale to the power 1 / (1 - gamma).
    needed = order / max(1 - float(form.gamma(working_params).max()), 1e-9)
    if form.has("garch"):
        return _garch_has_moment(form, working_params, transition, needed)
    if form.has("gas") and not form.has("t"):
        limit = _normal_gas_order(form, working_params)
        return bool(np.isinf(limit) or (len(transition) == 1 and needed < limit))
    return True


def _garch_has_moment(
    form: ConditionalForm, working_params: Floats, transition: Floats, order: float
) -> bool:
    if not form.value("feedback", working_params).any():
        return True
    regimes = np.arange(len(transition))
    if order <= 2:
        expected = _garch_matrices(form, working_params, regimes, np.ones(len(regimes)))
        if radius(carry(expected, transition)) < 1:
            return True
    if (
        len(regimes) > 1
        or order == 2
        or order >= min(float(form.value("nu", working_params[0], np.inf)), 100)
    ):
        return False
    factors, weights = _garch_factors(form, working_params[0])
    with np.errstate(over="ignore"):
        return bool(np.sum(weights[weights > 0] * factors[weights > 0] ** (order / 2)) < 1)


def _garch_factors(form: ConditionalForm, row: Floats) -> tuple[Floats, Floats]:
    """What one regime's variance is multiplied by at each size of shock, and the weights of those sizes."""
    nu, beta, shocks = form.value("nu", row, 1e9), form.value("beta", row), _SIZES
    weights = shocks * np.exp(-(nu + 1) / 2 * np.log1p(shocks**2 / nu))
    return beta + (1 - beta) * form.value("feedback", row) * (1 - 2 / nu) * shocks**2, weights / weights.sum()


def _garch_matrices(form: ConditionalForm, working_params: Floats, regimes: Ints, squares: Floats) -> Floats:
    """What moves every regime's variance on, given each step's regime and squared shock of variance 1."""
    beta = form.value("beta", working_params)
    alpha = (1 - beta) * form.value("feedback", working_params)
    return np.asarray(
        np.diag(beta) + alpha[:, None] * (np.eye(len(beta))[regimes] * squares[:, None])[:, None]
    )


def _regimes(transition: Floats, probs: Floats, rng: np.random.Generator) -> Ints:
    return walk_chain(transition[None].copy(), np.zeros(_PRODUCTS, np.int64), probs, rng.random(_PRODUCTS))


def _growth_rate(matrices: Floats) -> float:
    """The top Lyapunov exponent of their product."""
    vector, total = np.ones(matrices.shape[1]), 0.0
    for matrix in matrices:
        vector = matrix @ vector
        size = np.abs(vector).max() + 1e-300
        vector, total = vector / size, total + np.log(size)
    return total / len(matrices)
