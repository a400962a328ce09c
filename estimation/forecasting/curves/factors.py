"""Later curves under a linear Gaussian model: their exact law, and paths."""

import secrets
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratefit.estimation.caveats import issue
from ratefit.estimation.options import whole_number
from ratefit.estimation.results.curve_result import CurveResult, fitted_of, state_space_of
from ratefit.estimation.results.fitted_curves import root_mean_square
from ratefit.estimation.results.simulation import SimulatedPaths
from ratefit.models.arrays import Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.panels.model import PanelSample, persistence
from ratefit.models.panels.state_space import StateSpaceModel
from ratefit.models.potential import user_params as given
from ratefit.models.sizes import MOST_HELD, check_product


class Projection(NamedTuple):
    """From each date (variant, date, maturity): the short rate first, then the yields that will be quoted.

    The second variant is adjusted: it keeps as much of each date's fitting error as usually lasts that long.
    """

    means: Floats
    variances: Floats


def usual_periods(periods: Ints) -> int:
    """How many periods a step between curves usually spans."""
    return round(float(np.median(periods))) if len(periods) else 1


def project(
    model: StateSpaceModel, vector: Floats, sample: PanelSample, steps: int, known: slice = slice(None)
) -> Projection:
    """The law of the curve `steps` dates later. The errors' size and persistence are those of `known`."""
    law, filtered = model.law(vector), model.filtered(vector, sample)
    intercepts, loadings = model.yield_loadings(vector, law, np.append(0, sample.maturities))
    (transition,), (shocks,) = model.moves(law, np.array([steps * usual_periods(sample.periods)]))
    means = intercepts + (law.mean + (filtered.means - law.mean) @ transition.T) @ loadings.T
    from_shocks, carried = ((loadings @ shocks) * loadings).sum(axis=1), loadings @ transition
    from_today = ((carried @ filtered.covariances) * carried).sum(axis=2)
    noise = np.append(0, model.noise_variances(vector))

    errors = np.pad(sample.values - (intercepts + filtered.means @ loadings.T)[:, 1:], ((0, 0), (1, 0)))
    kept = np.where(np.isfinite(errors), persistence(errors[known], 0).clip(0, 1) ** steps, 0)
    squares = root_mean_square(errors[known], 0) ** 2
    new_errors = np.where(np.isfinite(squares), squares, noise) * (1 - kept**2)
    return Projection(
        np.array([means, means + kept * np.nan_to_num(errors)]),
        np.array([from_shocks + from_today + noise, from_shocks + new_errors]),
    )


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedCurves(SimulatedPaths):
    """Paths of the factors and of the curve."""

    yields: pd.DataFrame
    rates: pd.DataFrame
    factors: pd.DataFrame
    seed: int

    def _columns(self) -> list[pd.Series | pd.DataFrame]:
        # A one-factor model's factor is the short rate, which has its column already.
        return [
            self.factors.drop(columns="rate", errors="ignore"),
            self.yields.rename(columns="{:g}y".format),
        ]

    def _record(self) -> dict[str, Any]:
        return self._yields_record(self.yields)


def simulate_curves(
    fit: CurveResult, steps: int, paths: int, maturities: Any, seed: int | None
) -> SimulatedCurves:
    """Under the real-world law. A posterior's paths are shared among its draws."""
    if (linear := state_space_of(fit)) is None:
        raise ModelError(
            f"{fit.model} by {fit.method} has no real-world law to simulate. Fit gaussian3, another model of "
            "factors, or vasicek by mle."
        )
    (curves, model), size = linear, len(linear[1].state_names)
    steps, paths = whole_number("steps", steps, 1), whole_number("paths", paths, 1)
    maturities = fit.panel.maturities if maturities is None else given.times("maturities", maturities)
    check_product(MOST_HELD, paths=paths, steps=steps, **{"(maturities + factors)": len(maturities) + size})
    issue(fitted_of(fit).extrapolation(maturities))
    seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
    rng = np.random.default_rng(seed)
    draws = curves.estimate.kept_draws
    vectors = curves.point[None] if draws is None else rng.permutation(draws)[:paths]
    factors, yields = np.empty((paths, steps, size)), np.empty((paths, steps, 1 + len(maturities)))
    for first, vector in enumerate(vectors):
        own = slice(first, None, len(vectors))
        factors[own] = _factor_paths(model, vector, curves.sample, len(factors[own]), steps, rng)
        yields[own] = model.curves(vector, factors[own], np.append(0, maturities))
    path_index, step_index = (
        pd.RangeIndex(1, paths + 1, name="path"),
        pd.RangeIndex(1, steps + 1, name="step"),
    )
    rows = pd.MultiIndex.from_product([path_index, step_index])
    return SimulatedCurves(
        pd.DataFrame(yields[..., 1:].reshape(len(rows), -1), rows, pd.Index(maturities, name="maturity")),
        pd.DataFrame(yields[..., 0].T, step_index, path_index),
        pd.DataFrame(factors.reshape(-1, size), rows, list(model.state_names)),
        seed,
    )


def _factor_paths(
    model: StateSpaceModel,
    vector: Floats,
    sample: PanelSample,
    paths: int,
    steps: int,
    rng: np.random.Generator,
) -> Floats:
    law, filtered = model.law(vector), model.filtered(vector, sample)
    (transition,), (shocks,) = model.moves(law, np.array([usual_periods(sample.periods)]))
    current = rng.multivariate_normal(filtered.means[-1] - law.mean, filtered.covariances[-1], paths)
    deviations = rng.multivariate_normal(np.zeros(len(shocks)), shocks, (paths, steps))
    for step in range(steps):
        current = deviations[:, step] = current @ transition.T + deviations[:, step]
    return np.asarray(law.mean + deviations)
