"""A family of curves: linear in its coefficients, once one or two shape parameters are chosen."""

from abc import ABC, abstractmethod

import numpy as np

from ratefit.models.arrays import Floats


class CurveFamily(ABC):
    name: str
    #: The names that users see, in the order of `params`.
    parameters: tuple[str, ...]
    equation: str
    #: The one-factor model, if any, whose short rate moves the whole curve, by kappa, theta and sigma.
    diffusion = ""
    #: The allowed shapes are this many pieces, each the image of a unit box of this many dimensions.
    pieces: int = 1
    dimensions: int = 1
    #: For each dimension, whether the user's bounds leave it one value; and how many parameters they hold.
    fixed_shapes: tuple[bool, ...]
    fixed_count: int

    @property
    def free_count(self) -> int:
        return len(self.parameters) - self.fixed_count

    @abstractmethod
    def shapes(self, places: Floats, piece: int) -> Floats:
        """The shape parameters (curve, dimension) at places in the unit box."""

    @abstractmethod
    def loadings(self, shapes: Floats, maturities: Floats) -> Floats:
        """What each coefficient adds to the yields: (curve, coefficient, maturity).

        The first coefficient is the short rate.
        """

    @abstractmethod
    def bounds(self, yields: Floats) -> tuple[Floats, Floats]:
        """The least and greatest coefficients (curve, coefficient) for yields that may have NaN."""

    @abstractmethod
    def params(self, coefficients: Floats, shapes: Floats) -> Floats: ...

    def yields(self, coefficients: Floats, shapes: Floats, maturities: Floats) -> Floats:
        return np.asarray(np.einsum("ck,ckm->cm", coefficients, self.loadings(shapes, maturities)))


def between(least: Floats | float, most: Floats | float, places: Floats) -> Floats:
    """Evenly in the logarithm."""
    return np.asarray(least * (most / least) ** places)


def coefficient_limit(yields: Floats) -> Floats:
    """100% a year, or more where the yields themselves are that large."""
    return np.asarray(np.maximum(1, 4 * np.nanmax(np.abs(yields), axis=1)))


def shortest_yields(yields: Floats) -> Floats:
    """Each curve's yield at the shortest maturity that it has."""
    return np.asarray(yields[np.arange(len(yields)), np.isfinite(yields).argmax(axis=1)])
