"""What an estimator hands back. A result is this, its problem, and whatever follows from the two."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ratefit.estimation.caveats import Caveat
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    point: Point
    converged: bool = True
    #: False if the point solves other equations than the likelihood's, or was moved from its maximum.
    at_maximum: bool = True
    #: Covariances of the catalog's quantities, by kind. The first kind gives the standard errors.
    covariances: Mapping[str, Floats] = field(default_factory=dict)
    #: ArviZ's container, for a posterior. Its draws then give the errors and intervals.
    idata: Any = None
    #: The log-likelihood after each iteration.
    trace: tuple[float, ...] = ()
    #: What else the estimator has to say, as it appears in the result's JSON.
    details: Mapping[str, Any] = field(default_factory=dict)
    caveats: tuple[Caveat, ...] = ()
