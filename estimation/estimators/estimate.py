"""What an estimator hands back. A result is this, its problem, and whatever follows from the two."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple

from ratefit.estimation.caveats import Caveat
from ratefit.models.arrays import Floats
from ratefit.models.interface.model import P


class Run(NamedTuple):
    """What it takes to repeat a fit, besides the data and the model."""

    method: str
    seed: int = 0
    options: Mapping[str, Any] = {}
    versions: Mapping[str, str] = {}


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(Generic[P]):
    point: P
    converged: bool = True
    #: False if the point solves other equations than the likelihood's, or was moved from its maximum.
    at_maximum: bool = True
    #: Covariances of the catalog's quantities, by kind. The first kind gives the standard errors.
    covariances: Mapping[str, Floats] = field(default_factory=dict)
    #: That first kind for the point itself, where it is a flat vector and bands come from the delta method.
    point_covariance: Floats | None = None
    #: ArviZ's container, for a posterior. Its draws then give the errors and intervals.
    idata: Any = None
    #: Flat points (draw, entry) that are spread evenly over it, where `idata` alone does not give them.
    kept_draws: Floats | None = None
    #: The log-likelihood after each iteration.
    trace: tuple[float, ...] = ()
    #: What else the estimator has to say, as it appears in the result's JSON.
    details: Mapping[str, Any] = field(default_factory=dict)
    #: How it was reached, in sentences.
    notes: tuple[str, ...] = ()
    caveats: tuple[Caveat, ...] = ()
