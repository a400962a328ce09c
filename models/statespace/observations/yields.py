"""Yields as a function of the factors. A nonlinear observation subclasses `Observation`, and writes `at`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.differences import central_points, central_slopes

_STEP_SIZE = 1e-6


class Observation(ABC):
    @abstractmethod
    def at(self, states: Floats) -> Floats:
        """The yields (..., maturity) without their noise, from states (..., factor)."""

    def tangent(self, state: Floats) -> tuple[Floats, Floats]:
        """The intercepts and the loadings (maturity, factor) of the linear yields that touch these there."""
        loadings = central_slopes(self.at(central_points(state, _STEP_SIZE)), _STEP_SIZE)
        return self.at(state) - loadings @ state, loadings


@dataclass(frozen=True, eq=False)
class LinearYields(Observation):
    intercepts: Floats
    #: (maturity, factor)
    loadings: Floats

    def at(self, states: Floats) -> Floats:
        return np.asarray(self.intercepts + states @ self.loadings.T)

    def nearest_states(self, yields: Floats) -> Floats:
        """Each date's factors by least squares. NaN on a date with fewer yields than factors."""
        loadings, quoted = self.loadings, np.isfinite(yields)
        enough = quoted.sum(axis=1) >= loadings.shape[1]
        products = np.tensordot(quoted[enough], loadings[:, :, None] * loadings[:, None], 1)
        moments = np.nan_to_num(yields[enough] - self.intercepts) @ loadings
        factors = np.full((len(yields), loadings.shape[1]), np.nan)
        factors[enough] = np.linalg.solve(products, moments[..., None])[..., 0]
        return factors
