"""What only some emissions can do. One that can says so by inheriting from the class here."""

from abc import ABC, abstractmethod

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints
from ratefit.models.interface.continuous_time import ContinuousTime
from ratefit.models.interface.kernels import DensityKernel, EMKernels, InformationKernel, TieKernel
from ratefit.models.interface.sample import Sample


class SupportsEM(ABC):
    """The expected log-likelihood needs only a few sums over the steps, as a Gaussian regression's does.

    That is what `ols`, Wilson's forward-only filter and `online` rest on.
    """

    #: The rate to measure others from in the sums, so that they do not cancel. Nothing else depends on it.
    origin = 0.0

    def regression_terms(self, sample: Sample) -> Floats:
        """What the rate is regressed on (step, coefficient): the working parameters' order, without sd."""
        return np.column_stack([sample.start, np.ones(len(sample))])

    @abstractmethod
    def features(self, sample: Sample) -> Floats:
        """The terms (step, feature) of those sums."""

    @abstractmethod
    def maximize(
        self, sums: Floats, working_params: Floats, switches: Flags, lower: Floats, upper: Floats
    ) -> Floats:
        """Better parameters in closed form, from weighted sums (regime, feature) over one-period steps.

        If they break a limit, the caller finds the update numerically instead.
        """

    @abstractmethod
    def equivalent_sample(self, sums: Floats, gap_lengths: Ints, dt: float) -> tuple[Sample, Floats]:
        """A few steps, and weights (step, regime), that have these sums (length, regime, feature)."""

    @abstractmethod
    def em_kernels(self, sample: Sample) -> tuple[EMKernels, Floats, Floats]:
        """Its part of compiled EM on one-period steps, and the terms and the features that those read."""


class ApproximateInformation(ABC):
    """The curvature of the weighted log-densities is roughly known, which speeds up a search."""

    @abstractmethod
    def information_on(self, sample: Sample) -> tuple[InformationKernel, Floats, Floats]:
        """With its first two arguments. It only sizes an optimiser's steps, and no estimate depends on it."""

    @property
    def scoring_kernels(self) -> tuple[DensityKernel, TieKernel] | None:
        """The density and the ties as kernels, with which a whole search is compiled."""
        return None

    @abstractmethod
    def rough_densities_and_scores(self, working_params: Floats, sample: Sample) -> tuple[Floats, Floats]:
        """The same densities as ever, with derivatives that need only about five digits."""


class ExactMoments(ABC):
    """One period's mean is linear in the rate and its variance quadratic, at least at some parameters."""

    @abstractmethod
    def moment_matrices(self, working_params: Floats, rate: float, dt: float) -> Floats | None:
        """By (point, regime), the matrix that takes (1, x, x^2) to its expectation one period later.

        x is the change since `rate`. None if these parameters have no such matrix.
        """


class HiddenDiffusion:
    """The rate follows a diffusion with the emission's own parameters, but is not observed directly."""

    #: What prices rest on.
    diffusion: ContinuousTime
