"""Panel models that join a law of Gaussian factors, an observation of them and a filter."""

from abc import abstractmethod

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.differences import COMPLEX_STEP
from ratefit.models.panels.model import PanelModel, PanelSample
from ratefit.models.statespace.dynamics.law import FactorLaw
from ratefit.models.statespace.filters.extended import run_extended_filter
from ratefit.models.statespace.filters.kalman import Filtered, System, filter_with_gradient, run_filter
from ratefit.models.statespace.observations.affine import GaussianAffine
from ratefit.models.statespace.observations.yields import LinearYields, Observation


class StateSpaceModel(PanelModel):
    """Yields that follow from Gaussian factors, which start from their stationary law.

    `law`, `risk_neutral` and `yield_loadings` take a stack of vectors too, and only analytic functions of
    them, so that the matrices' derivatives come from a complex step.
    """

    opens_by_least_squares = False
    #: Declares `risk_neutral`. A model without it gives its own `yield_loadings`.
    arbitrage_free = True
    #: False for a model that gives its own `observation`. It then has the extended filter, and no EM.
    linear = True

    @classmethod
    def methods(cls) -> tuple[str, ...]:
        return ("mle", "em", "bayes") if cls.linear else ("mle", "bayes")

    @abstractmethod
    def law(self, vector: Floats) -> FactorLaw: ...

    def risk_neutral(self, vector: Floats, law: FactorLaw) -> GaussianAffine:
        raise NotImplementedError

    def yield_loadings(self, vector: Floats, law: FactorLaw, maturities: Floats) -> tuple[Floats, Floats]:
        """The yields' intercepts (..., maturity), and their loadings (..., maturity, factor)."""
        return self.risk_neutral(vector, law).yield_loadings(maturities)

    def linear_yields(self, vector: Floats, maturities: Floats) -> LinearYields:
        return LinearYields(*self.yield_loadings(vector, self.law(vector), maturities))

    def observation(self, vector: Floats, maturities: Floats) -> Observation:
        return self.linear_yields(vector, maturities)

    def noise_variances(self, vector: Floats) -> Floats:
        """For each maturity."""
        sds = self.parameters["noise"].transform.value(self.part(vector, "noise"))
        return sds**2 * np.ones(len(self.maturities))

    def moves(self, law: FactorLaw, periods: Floats) -> tuple[Floats, Floats]:
        """The factors' transition matrix and their shocks' covariance, over each number of periods."""
        return law.exact_steps(periods, self.dt)

    def system(self, vector: Floats, sample: PanelSample) -> System:
        law = self.law(vector)
        transitions, shocks = self.moves(law, sample.gap_lengths.astype(float))
        mean = law.mean[..., None, :]
        return System(
            *self.yield_loadings(vector, law, self.maturities),
            noise_variances=self.noise_variances(vector),
            state_intercepts=mean - (transitions @ mean[..., None])[..., 0],
            transitions=transitions,
            shock_covariances=shocks,
            initial_mean=law.mean,
            initial_covariance=law.stationary,
        )

    def system_and_jacobian(self, vector: Floats, sample: PanelSample) -> tuple[System, Floats]:
        """With the derivatives (coordinate, entry) of all its entries, ordered as `System.flat` is."""
        stepped = self.system(vector + 1j * COMPLEX_STEP * np.eye(len(vector)), sample)
        entries = np.hstack([part.imag.reshape(len(vector), -1) for part in stepped])
        return System(*(part[0].real for part in stepped)), entries / COMPLEX_STEP

    def filtered(self, vector: Floats, sample: PanelSample) -> Filtered:
        system = self.system(vector, sample)
        if self.linear:
            return run_filter(system, sample.values, sample.gap_index)
        tangent = self.observation(vector, self.maturities).tangent
        return run_extended_filter(system, tangent, sample.values, sample.gap_index)

    def filter(self, vector: Floats, sample: PanelSample) -> tuple[Floats, Floats]:
        filtered = self.filtered(vector, sample)
        return filtered.pointwise, filtered.means

    def pointwise_and_gradient(self, vector: Floats, sample: PanelSample) -> tuple[Floats, Floats]:
        if not self.linear:
            return super().pointwise_and_gradient(vector, sample)
        try:
            with np.errstate(all="ignore"):
                system, jacobian = self.system_and_jacobian(vector, sample)
                filtered, gradient = filter_with_gradient(system, sample.values, sample.gap_index)
                pointwise = np.where(np.isnan(filtered.pointwise), -np.inf, filtered.pointwise)
                return pointwise, jacobian @ gradient.flat
        except np.linalg.LinAlgError:
            return np.full(len(sample), -np.inf), np.zeros(len(vector))

    def curves(self, vector: Floats, states: Floats, maturities: Floats) -> Floats:
        return self.observation(vector, maturities).at(states)

    def expected_rates(self, vector: Floats, states: Floats, maturities: Floats) -> Floats:
        """The real-world mean of the short rate over each maturity: the yield in a world without risk."""
        law = self.law(vector)
        riskless = self.risk_neutral(vector, law)._replace(
            drift=law.speed @ law.mean, speed=law.speed, covariance=np.zeros_like(law.covariance)
        )
        return LinearYields(*riskless.yield_loadings(maturities)).at(states)

    def nearest_states(self, vector: Floats, sample: PanelSample) -> Floats:
        return self.linear_yields(vector, self.maturities).nearest_states(sample.values)
