"""Parameters: how a model declares them, and the arrays that hold their values.

`params` are the parameters of a model's equation, and `working_params` those that it is estimated in. The two
are paired, column for column. A parameter with no continuous-time twin is simply the same in both.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints

#: A PyMC distribution's name under "dist", and its arguments.
Prior = dict[str, Any]
#: Parameters that are held at one value in every regime, by name.
Held = Mapping[str, float]
#: The groups of parameters that may differ by regime.
PARTS = ("level", "speed", "volatility")


class Parameter(NamedTuple):
    name: str
    #: Which of `PARTS` it switches with. Empty if the regimes always share it.
    part: str
    positive: bool = False
    #: In the units of a rate, so that tables show it in percent.
    rate_like: bool = False
    #: Its order of magnitude, which sizes numerical derivatives when the value is near zero.
    size: float = 1.0
    #: False where the estimate is not asymptotically normal, so that only a profile interval is sound.
    regular: bool = True
    #: The range that published estimates keep well within, where there is one. Others get a warning.
    usual: tuple[float, float] = (-np.inf, np.inf)


class Point(NamedTuple):
    """A full set of parameters. A stack of points has a further first axis on both arrays."""

    #: (regime, parameter)
    working_params: Floats
    #: The two-dimensional parameters of the model's `Transitions`. By default, the one-period matrix.
    transition: Floats

    @classmethod
    def stack(cls, points: Sequence["Point"]) -> "Point":
        return cls(*(np.array(part, float) for part in zip(*points, strict=True)))

    def take(self, rows: Ints) -> "Point":
        return Point(self.working_params[rows], self.transition[rows])


class SearchSpace(NamedTuple):
    """Where an optimiser may go. Each array has an entry for each working parameter."""

    positive: Flags
    lower: Floats
    upper: Floats
    #: About what one step tells of each, or of its log if it is positive.
    information: Floats
    #: Whether every entry of the one-period transition matrix is estimated.
    estimates_matrix: bool
