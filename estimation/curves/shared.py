"""Fitting a model whose parameters all dates share, from several starts."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ratefit.data.errors import DataError
from ratefit.data.panel import YieldPanel
from ratefit.estimation.bayes.settings import Settings
from ratefit.estimation.caveats import BoundaryWarning, Caveat, ConvergenceWarning, FitWarning
from ratefit.estimation.curves.fitted import Fitted, some_dates
from ratefit.estimation.curves.posterior import sample_posterior
from ratefit.estimation.curves.state_model import Peak, StateModel, differences
from ratefit.estimation.options import whole_number
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Flags, Floats
from ratefit.models.errors import ModelError

#: Starts whose log-likelihoods are this close found the same maximum.
_AGREEMENT = 0.1
_FEWEST_DATES = 3


def fit_shared(
    panel: YieldPanel,
    make: Callable[[YieldPanel], StateModel],
    method: str,
    seed: int,
    progress: Progress,
    starts: int | None = None,
    **sampling: Any,
) -> Fitted:
    likelihood, settings = method in ("mle", "bayes"), Settings(**sampling).checked()
    if likelihood and len(panel) < _FEWEST_DATES:
        raise DataError(
            f"{method} learns from how the curve moves, so it needs {_FEWEST_DATES} dates or more."
        )
    model = make(panel)
    trained = make(some_dates(panel, np.arange(1))) if method == "first-day" else model
    count, peaks = whole_number("starts", model.usual_starts if starts is None else starts, 1), []
    for done, rng in enumerate(np.random.default_rng(seed).spawn(count)):
        progress("searching", done, count)
        peaks.append((trained.maximize if likelihood else trained.least_squares)(trained.start(rng)))
    top = max(peaks, key=lambda peak: peak.height)
    if not np.isfinite(top.height):
        raise ModelError("No start gave finite prices. Check the yields' units, or try more starts.")
    agreed = sum(peak.height > top.height - _AGREEMENT for peak in peaks)
    free = np.minimum(top.vector - model.lower, model.upper - top.vector) > 1e-4
    if method == "bayes":
        drawn = sample_posterior(model, top.vector, seed, progress, settings)
        fitted = _at(model, drawn.centre, True)
        return replace(
            fitted,
            stderr=drawn.sds,
            converged=not drawn.caveats,
            diagnostics=drawn.diagnostics,
            idata=drawn.idata,
            caveats=(*drawn.caveats, *fitted.caveats),
        )
    fitted = _at(model, model.in_order(top.vector), likelihood)
    caveats = list(_doubts(trained, top, free[: None if likelihood else -1], agreed, count))
    if likelihood:
        fitted = replace(fitted, stderr=_sandwich(model, top.vector, free))
        if all(np.isnan(errors).all() for errors in fitted.stderr.values()):
            message = "The likelihood is flat in some direction, so there are no standard errors."
            caveats.append(Caveat("flat-likelihood", FitWarning, message))
    diagnostics = {"starts": count, "agreed": agreed}
    return replace(
        fitted, converged=top.finished, diagnostics=diagnostics, caveats=(*caveats, *fitted.caveats)
    )


def _at(model: StateModel, vector: Floats, likelihood: bool) -> Fitted:
    with np.errstate(divide="ignore"):
        pointwise, states = model.filter(vector) if likelihood else (None, model.nearest_states(vector))
    params = {name: value for name, value in model.named(vector).items() if likelihood or name != "noise"}
    notes, caveats = model.review(vector, states, likelihood)
    errors = np.nan_to_num(model.panel.values - model.curves(vector, states, model.panel.maturities))
    if likelihood and (persistence := (errors[1:] * errors[:-1]).sum() / (errors**2).sum()) > 0.5:
        message = (
            f"The likelihood takes the yields' errors to be independent, but they persist from date to date "
            f"(autocorrelation {persistence:.2f}). Standard errors and intervals are too narrow."
        )
        caveats.append(Caveat("persistent-errors", FitWarning, message))
    return Fitted(
        panel=model.panel,
        equation=model.equation,
        curves=partial(model.curves, vector, states),
        params=params,
        stderr={name: np.full(np.shape(value), np.nan) for name, value in params.items()},
        states=states,
        pointwise=pointwise,
        parameter_count=len(vector) - (not likelihood),
        notes=tuple(notes),
        caveats=tuple(caveats),
    )


def _doubts(model: StateModel, top: Peak, free: Flags, agreed: int, starts: int) -> Iterator[Caveat]:
    if not top.finished:
        yield Caveat(
            "not-converged", ConvergenceWarning, "The search stopped while the fit was still improving."
        )
    if agreed == 1 < starts:
        yield Caveat(
            "few-starts-agree",
            ConvergenceWarning,
            f"Only one of {starts} starts reached this fit, so more may find a better one.",
        )
    if not free.all():
        yield Caveat(
            "on-bound",
            BoundaryWarning,
            f"The search ended on a bound in {(~free).sum()} of {len(free)} parameters.",
        )
    if len(free) >= model.quoted.sum():
        yield Caveat(
            "too-few-yields",
            FitWarning,
            f"{len(free)} parameters cannot be determined by {model.quoted.sum()} yields.",
        )


def _sandwich(model: StateModel, vector: Floats, free: Flags) -> dict[str, Floats]:
    """Robust standard errors, with whatever rests on a bound held there."""
    hessian = differences(lambda at: model.loglik_and_gradient(at)[1], vector, 1e-4)[np.ix_(free, free)]
    information, named = -(hessian + hessian.T) / 2, model.named(vector)
    if not (free.any() and np.isfinite(information).all() and np.linalg.eigvalsh(information).min() > 0):
        return {name: np.full(np.shape(value), np.nan) for name, value in named.items()}
    influence, errors = np.linalg.solve(information, differences(model.pointwise, vector)[free]), {}
    for name in named:
        slopes = differences(partial(_reported, model, name), vector)[free]
        sd = np.linalg.norm(np.tensordot(influence, slopes, (0, 0)), axis=0)
        errors[name] = np.where(sd > 1e-8 * np.abs(_reported(model, name, vector)), sd, np.nan)
    return errors


def _reported(model: StateModel, name: str, vector: Floats) -> Floats:
    return model.named(model.in_order(vector))[name]
