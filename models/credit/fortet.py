"""Fortet's equation over time and the rate, for the first passage under a Gaussian rate.

A path that is at the barrier now first reached it at some earlier time and rate. Differentiating that
identity gives an equation of the second kind for the density g of the first passage,

    g(t, r) = K(t, r | today) - the integral over s < t and r' of g(s, r') K(t, r | s, r', at the barrier),

where K = -drift p + volatility^2 dp/dy + covariance dp/dr at the barrier, and p is the free normal density.
K vanishes as s nears t, so there is no singularity to integrate.

At each time g is held as masses at Gauss-Hermite nodes of the rate, chosen to give its Hermite moments. The
moments of K are exact, however narrow it is. Discounting leaves p normal, with a weight and other means, so
the same equation gives the discounted density that prices a bond.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.credit.firm import Defaults, Firm
from ratefit.models.credit.gaussian import DISTANCE, INTEGRAL, RATE, GaussianRate, joint_law
from ratefit.models.pricing.timeline import steps_at, timeline

#: For the risk-neutral measure and then the forward one, whether paths are weighted by their discount.
_DISCOUNTED = np.array([0.0, 1.0])[:, None, None]
#: -zeta(-1/2): what a sum over cells misses of a kernel that starts as a square root.
_ROOT_CORRECTION = 0.2078862
#: In years. The timeline cannot resolve a passage that comes sooner.
SOONEST = 1e-8


def first_passages(firm: Firm) -> float:
    """A time before which the firm's noise all but never takes it to the barrier."""
    return (firm.distance / firm.volatility) ** 2 / 32


def passage_times(firm: Firm, horizons: Floats, level: int) -> Floats:
    """The edges and the middles of cells, which are short while a near barrier makes passages frequent."""
    early = first_passages(firm) * 2.0 ** np.arange(32)
    stops = np.append(firm.stops(horizons), early[early < min(horizons.max(), 2)])
    longest = max(min(0.5, 0.25 / max(firm.speed, 1e-9)), horizons.max() / 100)
    return timeline(stops, longest, 6, 2 ** (level + 1))


def fortet(firm: Firm, rate: GaussianRate, horizons: Floats, level: int) -> Defaults:
    """Each level halves the cells and adds nodes."""
    times = passage_times(firm, horizons, level)
    law, due, thresholds = joint_law(firm, rate, times), steps_at(times, horizons), firm.thresholds(horizons)
    basis = _Basis(8 + 4 * level if rate.volatility else 1)
    sources = _Sources(len(times) // 2 + 1, len(basis.nodes))
    chances = np.empty((2, len(horizons)))
    for step in range(1, len(times)):
        sources.advance(law.transitions[step - 1], law.noises[step - 1])
        barrier = -law.mean_distances[step]
        # Masses are kept in units of the riskless bond, so that those of the forward measure are chances.
        log_unit = _DISCOUNTED * law.covariances[step, INTEGRAL, INTEGRAL] / 2
        if step % 2:
            cell = times[step + 1] - times[step - 1]
            drift = law.mean_drifts[step - 1 : step + 1].sum() / cell
            rates, masses = _arrivals(firm, rate, sources.normals(log_unit), barrier, drift, basis)
            sources.add(rates, barrier, cell * masses, log_unit)
        for at in np.flatnonzero(due == step):
            chances[:, at] = _defaulted(sources.normals(log_unit), barrier, thresholds[at])
    return Defaults(*chances)


class _Normals(NamedTuple):
    """The law now of the paths from each source, as (measure, source, node). The first source is today."""

    masses: Floats
    rates: Floats
    distances: Floats
    rate_variances: Floats
    distance_variances: Floats
    covariances: Floats


class _Sources:
    """Today's state and each passage so far, carried forward as if there were no barrier."""

    def __init__(self, most: int, nodes: int) -> None:
        self._count = 1
        self._masses, self._means = np.zeros((2, most, nodes)), np.zeros((3, 2, most, nodes))
        self._covariances = np.zeros((most, 3, 3))
        self._masses[:, 0, 0] = 1

    def advance(self, transition: Floats, noise: Floats) -> None:
        means, covariances = self._means[:, :, : self._count], self._covariances[: self._count]
        means[:] = (transition @ means.reshape(3, -1)).reshape(means.shape)
        covariances[:] = transition @ covariances @ transition.T + noise

    def add(self, rates: Floats, barrier: float, masses: Floats, log_unit: Floats) -> None:
        at, self._count = self._count, self._count + 1
        self._masses[:, at] = masses
        self._means[RATE, :, at], self._means[DISTANCE, :, at] = rates, barrier
        self._means[INTEGRAL, :, at] = -log_unit[:, 0]

    def normals(self, log_unit: Floats) -> _Normals:
        means = self._means[:, :, : self._count]
        covariances = self._covariances[: self._count].transpose(1, 2, 0)[..., None]
        log_discounts = _DISCOUNTED * (covariances[INTEGRAL, INTEGRAL] / 2 - means[INTEGRAL]) - log_unit
        return _Normals(
            self._masses[:, : self._count] * np.exp(log_discounts),
            means[RATE] - _DISCOUNTED * covariances[RATE, INTEGRAL],
            means[DISTANCE] - _DISCOUNTED * covariances[DISTANCE, INTEGRAL],
            covariances[RATE, RATE],
            covariances[DISTANCE, DISTANCE],
            covariances[RATE, DISTANCE],
        )


class _Basis:
    def __init__(self, count: int) -> None:
        self.nodes, weights = hermite_e.hermegauss(count)
        polynomials = hermite_e.hermevander(self.nodes, count - 1) / special.factorial(np.arange(count))
        self._to_masses = polynomials.T * weights / weights.sum()

    def masses(self, on_value: Floats, on_slope: Floats, means: Floats, variances: Floats) -> Floats:
        """The masses (measure, node) that give any polynomial f the sum of on_value E[f] + on_slope E[f']."""
        moments, before, now = [], np.zeros_like(means), np.ones_like(means)
        for order in range(len(self.nodes)):
            moments.append((on_value * now + order * on_slope * before).sum(axis=(1, 2)))
            before, now = now, means * now - order * (1 - variances) * before
        return np.asarray(np.transpose(moments) @ self._to_masses)


def _arrivals(
    firm: Firm, rate: GaussianRate, law: _Normals, barrier: float, drift: float, basis: _Basis
) -> tuple[Floats, Floats]:
    """The nodes, and the density of a first passage now at each: (measure, node)."""
    gaps, slopes = barrier - law.distances, law.covariances / law.distance_variances
    densities = np.exp(-(gaps**2) / (2 * law.distance_variances)) / np.sqrt(
        2 * np.pi * law.distance_variances
    )
    weights = law.masses * densities
    weights[:, 1:] *= -1
    weights[:, 1:][:, -1:] *= 1 + _ROOT_CORRECTION
    # The rate's law, given that the firm is at the barrier.
    means, variances = law.rates + slopes * gaps, law.rate_variances - slopes * law.covariances
    centre, width = means[:, :1, :1], max(float(np.sqrt(law.rate_variances[0, 0])), 1e-9)

    variance, covariance = firm.volatility**2, firm.correlation * firm.volatility * rate.volatility
    on_value = -drift - firm.rate_loading * means - variance * gaps / law.distance_variances
    on_slope = variance * slopes - covariance - firm.rate_loading * variances
    masses = basis.masses(
        weights * on_value, weights * on_slope / width, (means - centre) / width, variances / width**2
    )
    return centre[:, 0] + width * basis.nodes, masses


def _defaulted(law: _Normals, barrier: float, threshold: float) -> Floats:
    """The paths that end below the threshold, and those that end above it after touching the barrier."""
    scores = (barrier + threshold - law.distances) / np.sqrt(law.distance_variances)
    recovered = law.masses[:, 1:] * special.ndtr(-scores[:, 1:])
    return np.asarray(special.ndtr(scores[:, 0, 0]) + recovered.sum(axis=(1, 2)))
