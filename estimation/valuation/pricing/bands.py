"""Intervals for prices, from a posterior's draws or from an estimate's covariance."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import special

from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.valuation.pricing.scenarios import Scenarios, scenarios_at
from ratefit.models.arrays import Floats
from ratefit.models.differences import central_slopes

#: The delta method's step, in standard errors.
_STEP_SIZE = 0.02


@dataclass(frozen=True, eq=False)
class PosteriorSpread:
    kind: ClassVar[str] = "posterior"

    scenarios: Scenarios
    #: The share of the draws that have no continuous-time form.
    left_out: float

    def interval(self, estimate: Floats, values: Floats, level: float) -> Floats:
        """The two ends, given the values (scenario, item). A draw that overflowed counts at both extremes."""
        ends = [
            np.quantile(np.where(np.isnan(values), sign * 1e300, values), 0.5 + sign * level / 2, axis=0)
            for sign in (-1, 1)
        ]
        return np.where(np.abs(ends) < 1e100, ends, np.nan)


@dataclass(frozen=True, eq=False)
class DeltaSpread:
    """Its scenarios are a small step up each axis of the covariance, and then down each."""

    kind: ClassVar[str] = "delta-method"
    left_out: ClassVar[float] = 0.0

    scenarios: Scenarios

    def interval(self, estimate: Floats, values: Floats, level: float) -> Floats:
        reach = special.ndtri(0.5 + level / 2) * np.linalg.norm(central_slopes(values, _STEP_SIZE), axis=-1)
        return np.array([estimate - reach, estimate + reach])


Spread = PosteriorSpread | DeltaSpread


def spread_of(fit: Result, point: Scenarios, most: int) -> Spread | None:
    """None where nothing was estimated. At most `most` draws are used, evenly spread."""
    if fit.idata is None:
        return _delta_spread(fit, point)
    points = solution_of(fit).points
    chosen = np.linspace(0, len(points) - 1, min(most, len(points))).round().astype(int)
    scenarios = scenarios_at(fit, [points[at] for at in chosen])
    usable = scenarios.usable
    return PosteriorSpread(scenarios[usable], 1 - usable.mean()) if usable.any() else None


def _delta_spread(fit: Result, point: Scenarios) -> DeltaSpread | None:
    if not solution_of(fit).estimate.covariances:
        return None
    catalog = solution_of(fit).problem.catalog
    positions = catalog.split(np.arange(len(catalog.names), dtype=float))
    in_params = np.column_stack([positions[p.name] for p in point.model.parameters])
    in_generator = positions["generator"].ravel() if fit.regimes > 1 else np.zeros(0)
    at = np.concatenate([in_params.ravel(), in_generator]).astype(int)
    covariance = np.nan_to_num(fit.covariance().to_numpy()[np.ix_(at, at)])
    sds = np.sqrt(np.maximum(np.diag(covariance), 0))
    units = np.where(sds > 0, sds, np.inf)
    sizes, axes = np.linalg.eigh(covariance / np.outer(units, units))
    kept = sizes > 1e-12
    if not kept.any():
        return None
    steps = _STEP_SIZE * sds * (axes[:, kept] * np.sqrt(sizes[kept])).T
    steps = np.vstack([steps, -steps])
    params = point.params + steps[:, : in_params.size].reshape(len(steps), *in_params.shape)
    generators = np.repeat(point.generators, len(steps), axis=0)
    if fit.regimes > 1:
        generators = generators + steps[:, in_params.size :].reshape(generators.shape)
    probs = np.repeat(point.probs, len(steps), axis=0)
    return DeltaSpread(replace(point, params=params, generators=generators, probs=probs))
