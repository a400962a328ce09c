"""Options under Gaussian factors, where every bond's price at the expiry is lognormal."""

from itertools import product

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.pricing.closed_form.gaussian import lognormal_options
from ratefit.models.pricing.contracts import Contract
from ratefit.models.pricing.numerical.payoffs import expected_payoffs
from ratefit.models.pricing.pricer import Claims, Payoff
from ratefit.models.statespace.dynamics.flow import linear_flow
from ratefit.models.statespace.observations.affine import GaussianAffine

#: Along the shock that moves a bond, where its payoff may kink or jump, in standard deviations.
_ALONG = np.linspace(-12, 12, 481)
#: Across it the price barely moves, so a few Gauss-Hermite nodes are enough.
_ACROSS = 4


def discounts(neutral: GaussianAffine, state: Floats, dates: Floats) -> Floats:
    """The price of a unit paid on each date."""
    return np.asarray(np.exp(-dates * neutral.yields(state, dates)))


def option_prices(neutral: GaussianAffine, state: Floats, contract: Contract) -> Floats:
    """By Black's formula for options on zero-coupon bonds, and by quadrature for other claims."""
    if isinstance(contract, Claims):
        return _claim_prices(neutral, state, contract)
    expiries, maturities, strikes = contract.options
    bonds, at_expiry = (discounts(neutral, state, dates) for dates in (maturities, expiries))
    values = lognormal_options(bonds, strikes * at_expiry, neutral.log_price_sds(expiries, maturities))
    return np.asarray((values.calls if contract.are_calls else values.puts) @ contract.holdings)


def _claim_prices(neutral: GaussianAffine, state: Floats, claims: Claims) -> Floats:
    """By quadrature, under the measure in which each payment's mean price is its forward price."""
    expiry, dates, amounts, payoff = claims
    today = discounts(neutral, state, np.append(expiry, dates))
    variances, axes = np.linalg.eigh(
        linear_flow(-neutral.speed, neutral.covariance, np.array([expiry]))[1][0]
    )
    exposures = neutral.integrals(dates - expiry)[0] @ axes * np.sqrt(np.maximum(variances, 0))
    forwards = amounts.T * today[1:] / today[0]
    return np.asarray(today[0] * np.array([_mean(x[x != 0], exposures[x != 0], payoff) for x in forwards]))


def _mean(forwards: Floats, exposures: Floats, payoff: Payoff) -> float:
    """Of the payoff of a sum of lognormal prices, given their exposures (payment, shock) to unit shocks."""
    rotation = np.linalg.qr(np.column_stack([forwards @ exposures, exposures.T]))[0]
    rotated = (exposures @ rotation)[:, : len(forwards)]  # no more shocks matter than there are payments
    nodes, weights = np.polynomial.hermite_e.hermegauss(_ACROSS)
    grid = np.array(list(product(range(_ACROSS), repeat=rotated.shape[1] - 1)), int)
    medians = forwards * np.exp(-(rotated**2).sum(axis=1) / 2)
    prices = np.exp(np.outer(_ALONG, rotated[:, 0])) @ (medians * np.exp(nodes[grid] @ rotated[:, 1:].T)).T
    density = np.exp(-(_ALONG**2) / 2)
    given_others = expected_payoffs(density[None] / density.sum(), prices, payoff)[0]
    return float(given_others @ (weights / weights.sum())[grid].prod(axis=1))
