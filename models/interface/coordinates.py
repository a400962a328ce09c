"""Parameters that are estimated as one flat vector: each block's transform, search bounds and prior."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Prior


@dataclass(frozen=True)
class Transform:
    """Between a coordinate of the search and a parameter's value. This one is a change of unit."""

    #: Coordinates to a unit of the value: 100 for a rate that is estimated in percent.
    scale: float = 1.0
    #: The least and the greatest value that any coordinate gives.
    least: float = -np.inf
    most: float = np.inf
    #: Whether a coordinate and its negative give one value, so that the scores vanish at zero.
    even = False

    def value(self, coordinate: Floats) -> Floats:
        return coordinate / self.scale

    def coordinate(self, value: Floats) -> Floats:
        return value * self.scale

    def prior(self, mean: Floats, sd: Floats) -> Prior:
        """The value's prior, for a coordinate that is normal."""
        return {"dist": "Normal", "mu": mean / self.scale, "sigma": sd / self.scale}


@dataclass(frozen=True)
class Logged(Transform):
    least: float = 0.0

    def value(self, coordinate: Floats) -> Floats:
        return np.exp(coordinate)

    def coordinate(self, value: Floats) -> Floats:
        return np.log(value)

    def prior(self, mean: Floats, sd: Floats) -> Prior:
        return {"dist": "LogNormal", "mu": mean, "sigma": sd}


@dataclass(frozen=True)
class Squared(Transform):
    """The limit plus a square, so that a maximum on the limit is an ordinary one."""

    least: float = 0.0
    even = True

    def value(self, coordinate: Floats) -> Floats:
        return self.least + coordinate**2

    def coordinate(self, value: Floats) -> Floats:
        return np.sqrt(value - self.least)

    def prior(self, mean: Floats, sd: Floats) -> Prior:
        return {"dist": "Gamma", "alpha": 0.5, "beta": 0.5 / sd**2}


class RootOfSquares(Squared):
    """An sd whose variance is a limit plus a square."""

    def value(self, coordinate: Floats) -> Floats:
        return np.sqrt(self.least**2 + (coordinate / self.scale) ** 2)

    def coordinate(self, value: Floats) -> Floats:
        return np.sqrt(value**2 - self.least**2) * self.scale

    def prior(self, mean: Floats, sd: Floats) -> Prior:
        return {"dist": "HalfNormal", "sigma": sd / self.scale}


class Between(Squared):
    """Between two positive limits, at a place on their log scale that is the square of a sine."""

    def value(self, coordinate: Floats) -> Floats:
        return np.asarray(self.least * (self.most / self.least) ** np.sin(coordinate) ** 2)

    def coordinate(self, value: Floats) -> Floats:
        return np.asarray(np.arcsin(np.sqrt(np.log(value / self.least) / np.log(self.most / self.least))))

    def prior(self, mean: Floats, sd: Floats) -> Prior:
        spread = sd * np.log(self.most / self.least)
        return {"dist": "LogNormal", "mu": np.log(self.value(mean)), "sigma": spread}


class WorkingParameter(NamedTuple):
    """A number, or a row of them, in the form in which it is estimated. All the figures are coordinates."""

    name: str
    transform: Transform
    #: The search's bounds.
    lower: float
    upper: float
    #: Of the normal law behind the default prior: one figure, or one for each entry.
    mean: float | tuple[float, ...]
    sd: float | tuple[float, ...]
    #: The name of its axis, if it is a row.
    dim: str | None = None

    @property
    def prior(self) -> Prior:
        return self.transform.prior(np.array(self.mean, float), np.array(self.sd, float))


def positive(
    name: str, least: float, most: float, median: float, sd: float, dim: str | None = None
) -> WorkingParameter:
    """Estimated by its logarithm, whose prior has this sd."""
    return WorkingParameter(name, Logged(), np.log(least), np.log(most), np.log(median), sd, dim)


def in_percent(
    name: str, least: float, most: float, mean: float | tuple[float, ...], sd: float | tuple[float, ...]
) -> WorkingParameter:
    """A rate of either sign, estimated in percent, as these figures are."""
    return WorkingParameter(name, Transform(100.0), least, most, mean, sd)
