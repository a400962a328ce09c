"""Panel models that only fill the matrices of the Kalman filter."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.differences import COMPLEX_STEP
from ratefit.models.panels.model import Coordinate, PanelModel, PanelSample
from ratefit.models.statespace.dynamics.flow import linear_flow
from ratefit.models.statespace.filters.kalman import Filtered, System, filter_with_gradient, run_filter
from ratefit.models.statespace.observations.affine import GaussianAffine


class FactorLaw(NamedTuple):
    """The real-world law dx = speed (mean - x) dt + dW. The arrays may share leading axes."""

    mean: Floats
    speed: Floats
    #: Of dW, a year.
    covariance: Floats
    #: The factors' covariance in the long run.
    stationary: Floats


class LinearGaussianModel(PanelModel):
    """Yields that are linear in Gaussian factors, which start from their stationary law.

    The abstract methods take a stack of vectors too, and only analytic functions of them, so that the
    matrices' derivatives come from a complex step.
    """

    opens_by_least_squares = False
    arbitrage_free = True

    def __init__(self, sample: PanelSample, coordinates: list[Coordinate]) -> None:
        super().__init__(sample, coordinates)
        # One period is always among them, so that a single date has a system too.
        self._gap_lengths, positions = np.unique(np.append(sample.periods, 1), return_inverse=True)
        self.gap_index = positions[:-1]

    @abstractmethod
    def law(self, vector: Floats) -> FactorLaw: ...

    def risk_neutral(self, vector: Floats, law: FactorLaw) -> GaussianAffine:
        """Declared by `arbitrage_free`. A model that is not gives its own `yield_loadings`."""
        raise NotImplementedError

    @abstractmethod
    def noise_variances(self, vector: Floats) -> Floats:
        """For each maturity."""

    def yield_loadings(self, vector: Floats, law: FactorLaw, maturities: Floats) -> tuple[Floats, Floats]:
        """The yields' intercepts (..., maturity), and their loadings (..., maturity, factor)."""
        return self.risk_neutral(vector, law).yield_loadings(maturities)

    def moves(self, law: FactorLaw, periods: Floats) -> tuple[Floats, Floats]:
        """The factors' transition matrix and their shocks' covariance, over each number of periods."""
        return linear_flow(-law.speed, law.covariance, periods * self.sample.dt)

    def system(self, vector: Floats) -> System:
        law = self.law(vector)
        transitions, shocks = self.moves(law, self._gap_lengths)
        mean = law.mean[..., None, :]
        return System(
            *self.yield_loadings(vector, law, self.sample.maturities),
            noise_variances=self.noise_variances(vector),
            state_intercepts=mean - (transitions @ mean[..., None])[..., 0],
            transitions=transitions,
            shock_covariances=shocks,
            initial_mean=law.mean,
            initial_covariance=law.stationary,
        )

    def system_and_jacobian(self, vector: Floats) -> tuple[System, Floats]:
        """With the derivatives (coordinate, entry) of all its entries, ordered as `System.flat` is."""
        stepped = self.system(vector + 1j * COMPLEX_STEP * np.eye(len(vector)))
        entries = np.hstack([part.imag.reshape(len(vector), -1) for part in stepped])
        return System(*(part[0].real for part in stepped)), entries / COMPLEX_STEP

    def filtered(self, vector: Floats) -> Filtered:
        return run_filter(self.system(vector), self.sample.values, self.gap_index)

    def filter(self, vector: Floats) -> tuple[Floats, Floats]:
        filtered = self.filtered(vector)
        return filtered.pointwise, filtered.means

    def pointwise_and_gradient(self, vector: Floats) -> tuple[Floats, Floats]:
        try:
            with np.errstate(all="ignore"):
                system, jacobian = self.system_and_jacobian(vector)
                filtered, gradient = filter_with_gradient(system, self.sample.values, self.gap_index)
                pointwise = np.where(np.isnan(filtered.pointwise), -np.inf, filtered.pointwise)
                return pointwise, jacobian @ gradient.flat
        except np.linalg.LinAlgError:
            return np.full(len(self.quoted), -np.inf), np.zeros(len(vector))

    def curves(self, vector: Floats, states: Floats, maturities: Floats) -> Floats:
        intercepts, loadings = self.yield_loadings(vector, self.law(vector), maturities)
        return np.asarray(intercepts + states @ loadings.T)

    def expected_rates(self, vector: Floats, states: Floats, maturities: Floats) -> Floats:
        """The real-world mean of the short rate over each maturity: the yield in a world without risk."""
        law = self.law(vector)
        riskless = self.risk_neutral(vector, law)._replace(
            drift=law.speed @ law.mean, speed=law.speed, covariance=np.zeros_like(law.covariance)
        )
        intercepts, loadings = riskless.yield_loadings(maturities)
        return np.asarray(intercepts + states @ loadings.T)

    def nearest_states(self, vector: Floats) -> Floats:
        intercepts, loadings = self.yield_loadings(vector, self.law(vector), self.sample.maturities)
        return cross_sections(self.sample.values - intercepts, loadings)


def cross_sections(yields: Floats, loadings: Floats) -> Floats:
    """Each date's factors by least squares. NaN on a date with fewer yields than factors."""
    quoted, size = np.isfinite(yields), loadings.shape[1]
    enough = quoted.sum(axis=1) >= size
    products = np.tensordot(quoted[enough], loadings[:, :, None] * loadings[:, None], 1)
    factors = np.full((len(yields), size), np.nan)
    factors[enough] = np.linalg.solve(products, (np.nan_to_num(yields[enough]) @ loadings)[..., None])[..., 0]
    return factors
