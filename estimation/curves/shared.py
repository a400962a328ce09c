"""Fitting a model whose parameters all dates share, from several starts."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ratefit.data.errors import DataError
from ratefit.data.panel import YieldPanel
from ratefit.estimation.bayes.checks import caveats_of
from ratefit.estimation.bayes.settings import Settings
from ratefit.estimation.bayes.vector import sample_vector
from ratefit.estimation.caveats import (
    ApproximationWarning,
    BoundaryWarning,
    Caveat,
    ConvergenceWarning,
    FitWarning,
)
from ratefit.estimation.curves.fitted import Fitted, sample_of, some_dates
from ratefit.estimation.curves.search import maximize_likelihood, minimize_squares, scales_of, search_starts
from ratefit.estimation.curves.uncertainty import label_posterior, measure_errors, unknown_errors
from ratefit.estimation.likelihood.agreement import Search
from ratefit.estimation.likelihood.ascent import Maximum
from ratefit.estimation.options import whole_number
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Flags, Floats
from ratefit.models.panels.model import PanelModel, PanelSample

_FEWEST_DATES = 3


def fit_shared(
    panel: YieldPanel,
    make: Callable[[PanelSample], PanelModel],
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
    model = make(sample_of(panel))
    trained = make(sample_of(some_dates(panel, np.arange(1)))) if method == "first-day" else model
    count = whole_number("starts", model.usual_starts if starts is None else starts, 1)
    optimize = maximize_likelihood if likelihood else minimize_squares
    best, search = search_starts(trained, optimize, count, seed, progress)
    if method == "bayes":
        return _posterior(panel, model, best.vector, settings, seed, progress)
    free = np.minimum(best.vector - model.lower, model.upper - best.vector) > 1e-4
    fitted = _at(panel, model, model.in_order(best.vector), likelihood)
    caveats = list(_doubts(trained, best, free if likelihood else free[:-1], search))
    if likelihood:
        errors = measure_errors(model, best.vector, free, model.usual_errors, None)
        fitted = replace(fitted, stderr=errors.stderr)
        if errors.flat:
            which = "there are no" if errors.covariance is None else "some parameters have no"
            message = f"The likelihood is flat in some direction, so {which} standard errors."
            caveats.append(Caveat("flat-likelihood", FitWarning, message))
    return replace(
        fitted, converged=best.finished, diagnostics=search._asdict(), caveats=(*caveats, *fitted.caveats)
    )


def _posterior(
    panel: YieldPanel, model: PanelModel, start: Floats, settings: Settings, seed: int, progress: Progress
) -> Fitted:
    prior, scales = (model.prior_mean, model.prior_sd), scales_of(model, start)
    draws = sample_vector(
        model.loglik_and_gradient, prior, start, scales, model.in_order, settings, seed, progress
    )
    fitted, caveats = _at(panel, model, draws.centre, True), caveats_of(draws.diagnostics)
    idata, sds = label_posterior(model, draws)
    return replace(
        fitted,
        stderr=sds,
        converged=not caveats,
        diagnostics=draws.diagnostics,
        idata=idata,
        caveats=(*caveats, *fitted.caveats),
    )


def _at(panel: YieldPanel, model: PanelModel, vector: Floats, likelihood: bool) -> Fitted:
    with np.errstate(divide="ignore"):
        pointwise, states = model.filter(vector) if likelihood else (None, model.nearest_states(vector))
    params = {name: value for name, value in model.named(vector).items() if likelihood or name != "noise"}
    notes, doubts = model.review(vector, states, likelihood)
    caveats = [
        Caveat(d.code, ApproximationWarning if d.approximation else FitWarning, d.message) for d in doubts
    ]
    errors = np.nan_to_num(panel.values - model.curves(vector, states, panel.maturities))
    if likelihood and (persistence := (errors[1:] * errors[:-1]).sum() / (errors**2).sum()) > 0.5:
        message = (
            f"The likelihood takes the yields' errors to be independent, but they persist from date to date "
            f"(autocorrelation {persistence:.2f}). Standard errors and intervals are too narrow."
        )
        caveats.append(Caveat("persistent-errors", FitWarning, message))
    return Fitted(
        panel=panel,
        equation=model.equation,
        curves=partial(model.curves, vector, states),
        params=params,
        stderr=unknown_errors(params),
        states=states,
        pointwise=pointwise,
        parameter_count=len(vector) - (not likelihood),
        notes=tuple(notes),
        caveats=tuple(caveats),
    )


def _doubts(model: PanelModel, best: Maximum, free: Flags, search: Search) -> Iterator[Caveat]:
    if not best.finished:
        yield Caveat(
            "not-converged", ConvergenceWarning, "The search stopped while the fit was still improving."
        )
    if search.agreed == 1 < search.starts:
        yield Caveat(
            "few-starts-agree",
            ConvergenceWarning,
            f"Only one of {search.starts} starts reached this fit, so more may find a better one.",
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
