"""Standard errors and posteriors of a panel model's named parameters."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ratefit.estimation.bayes import compat
from ratefit.estimation.bayes.vector import VectorDraws
from ratefit.estimation.estimators.panels.ascent import scales_of
from ratefit.estimation.likelihood.curvature import (
    STEP_SIZE,
    Information,
    default_lags,
    long_run_covariance,
    measure_information,
)
from ratefit.estimation.results.fitted_curves import persistence
from ratefit.models.arrays import Flags, Floats
from ratefit.models.differences import central_points, central_slopes
from ratefit.models.panels.model import PanelModel


class Errors(NamedTuple):
    stderr: dict[str, Floats]
    #: Of the vector in order. None where the likelihood is not at a maximum.
    covariance: Floats | None
    #: Whether the likelihood is flat in some direction, so that some parameters have no error.
    flat: bool


def unknown_errors(params: Mapping[str, Floats]) -> dict[str, Floats]:
    return {name: np.full(np.shape(value), np.nan) for name, value in params.items()}


def measure_errors(model: PanelModel, vector: Floats, free: Flags, lags: int | None) -> Errors:
    """White's sandwich, or with `lags` Newey and West's. Whatever rests on a bound is held there."""
    axes, params = np.diag(scales_of(model, vector))[free], model.named(model.in_order(vector))
    information = measure_information(model.pointwise_and_gradient, vector, axes) if free.any() else None
    if information is None or not np.isfinite(information.remaining_gain):
        return Errors(unknown_errors(params), None, True)
    covariance = information.covariance("sandwich") if lags is None else _cautious_hac(information, lags)
    trials = np.array([model.in_order(trial) for trial in central_points(vector, STEP_SIZE, axes)])
    moved, stderr = [model.named(trial) for trial in trials], {}
    for name, value in params.items():
        jacobian = central_slopes(np.array([np.ravel(trial[name]) for trial in moved]), STEP_SIZE)
        sds = np.sqrt(np.maximum(((jacobian @ covariance) * jacobian).sum(axis=1), 0))
        known = (sds > 1e-8 * np.abs(np.ravel(value))) & ~information.undetermined(jacobian)
        stderr[name] = np.where(known, sds, np.nan).reshape(np.shape(value))
    slopes = central_slopes(trials, STEP_SIZE)
    return Errors(stderr, slopes @ covariance @ slopes.T, bool(information.flat_directions.size))


def hac_lags(errors: Floats) -> int:
    """Andrews' (1991) rule, for scores that persist as the yields' errors do. At most dates / 4."""
    rho, dates = float(np.clip(persistence(errors), 0, 0.999)), len(errors)
    wanted = 1.1447 * (dates * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3)
    return min(max(round(wanted), default_lags(dates)), dates // 4)


def _cautious_hac(information: Information, lags: int) -> Floats:
    """In no direction below the Hessian's.

    The scores sum to zero, so those of a slow factor's mean, which a few swings decide, vary too little.
    """
    variances, directions = np.linalg.eigh(information.inverse)
    firm = variances > 1e-14 * variances.max()
    root = directions[:, firm] * np.sqrt(variances[firm])
    ratios, rotation = np.linalg.eigh(long_run_covariance(information.scores @ root, lags))
    return np.asarray(root @ rotation * np.maximum(ratios, 1) @ rotation.T @ root.T)


def label_posterior(model: PanelModel, draws: VectorDraws) -> tuple[Any, dict[str, Floats]]:
    """ArviZ's container of the named parameters, and their standard deviations."""
    import xarray

    chains, count, size = draws.vectors.shape
    named = [model.named(vector) for vector in draws.vectors.reshape(-1, size)]
    values = {name: np.array([draw[name] for draw in named]) for name in named[0]}
    posterior = xarray.Dataset(
        {
            name: (
                ("chain", "draw", *model.dims.get(name, ())),
                value.reshape(chains, count, *value.shape[1:]),
            )
            for name, value in values.items()
        },
        coords={"chain": np.arange(chains), "draw": np.arange(count), **model.coords},
    )
    idata = compat.to_container({"posterior": posterior, "sample_stats": draws.sample_stats})
    return idata, {name: value.std(axis=0, ddof=1) for name, value in values.items()}
