"""Fitting a model whose parameters all dates share, from several starts."""

from collections.abc import Callable, Iterator
from dataclasses import replace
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
from ratefit.estimation.curves.estimators.uncertainty import (
    hac_lags,
    label_posterior,
    measure_errors,
    unknown_errors,
)
from ratefit.estimation.estimators.panels.ascent import (
    SearchResult,
    maximize_likelihood,
    minimize_squares,
    scales_of,
    search_starts,
)
from ratefit.estimation.estimators.panels.em import climb_by_em
from ratefit.estimation.options import whole_number
from ratefit.estimation.progress import Progress
from ratefit.estimation.results.fitted_curves import Fitted, SharedCurves, persistence, sample_of, some_dates
from ratefit.models.arrays import Flags, Floats
from ratefit.models.panels.linear import LinearGaussianModel
from ratefit.models.panels.model import PanelModel, PanelSample

LIKELIHOOD_METHODS = ("mle", "em", "bayes")
_CATEGORIES = {"fit": FitWarning, "boundary": BoundaryWarning, "approximation": ApproximationWarning}
#: Of a posterior's draws, this many give the bands of forecasts, prices and premiums.
_KEPT_DRAWS = 400


def fit_shared(
    panel: YieldPanel,
    make: Callable[[PanelSample], PanelModel],
    method: str,
    seed: int,
    progress: Progress,
    starts: int | None = None,
    **sampling: Any,
) -> Fitted:
    likelihood, settings = method in LIKELIHOOD_METHODS, Settings(**sampling).checked()
    model = make(sample_of(panel))
    if likelihood and (usable := model.usable_dates) < model.fewest_dates:
        raise DataError(
            f"{method} learns from how the curve moves, so it needs {model.fewest_dates} dates or more, each "
            f"with as many yields as the model has states. There are {usable}."
        )
    trained = make(sample_of(some_dates(panel, np.arange(1)))) if method == "first-day" else model
    count = whole_number("starts", model.usual_starts if starts is None else starts, 1)
    optimize = maximize_likelihood if likelihood else minimize_squares
    found, notes = search_starts(trained, optimize, count, seed, progress), []
    if method in ("mle", "em") and model.is_spurious(found.best.vector):
        highest, model = found.best.loglik, model.holding(found.start)
        found, trained = search_starts(model, optimize, count, seed, progress), model
        found = found._replace(passed_over=highest)
        notes.append(
            "Every maximum found was spurious, so the covariance of the factors' shocks is held at that of "
            "their least-squares moves. Standard errors and bands take it as known."
        )
    if method == "bayes":
        fitted = _posterior(panel, model, found.best.vector, settings, seed, progress)
    elif method == "em":
        assert isinstance(model, LinearGaussianModel)
        progress("smoothing", 0, 0)
        best, trace = climb_by_em(model, found)
        fitted = _maximum(panel, model, trained, found._replace(best=best), likelihood)
        note = (
            f"EM came within {best.loglik - trace[-1]:.2g} of this maximum, and gradient steps went the rest."
        )
        fitted = replace(
            fitted, diagnostics={**fitted.diagnostics, "loglik_trace": trace}, notes=(note, *fitted.notes)
        )
    else:
        fitted = _maximum(panel, model, trained, found, likelihood)
    if found.passed_over is not None:
        notes.append(
            f"A higher maximum, of {found.passed_over:.1f}, was passed over: it bends the curves with "
            "volatilities far above those of the factors' moves."
        )
    return replace(fitted, notes=(*fitted.notes, *notes))


def _maximum(
    panel: YieldPanel, model: PanelModel, trained: PanelModel, found: SearchResult, likelihood: bool
) -> Fitted:
    vector = found.best.vector
    free = np.minimum(vector - model.lower, model.upper - vector) > 1e-4
    curves = SharedCurves(model, model.in_order(vector), likelihood)
    fitted = replace(
        _reviewed(panel, curves), converged=found.best.finished, diagnostics=found.search._asdict()
    )
    caveats = list(_search_caveats(trained, found, free if likelihood else free[:-1]))
    if not likelihood:
        return replace(fitted, caveats=(*caveats, *fitted.caveats))
    lags = hac_lags(fitted.errors_bp) if model.usual_errors == "hac" else None
    errors = measure_errors(model, vector, free, lags)
    if errors.flat:
        which = "there are no" if errors.covariance is None else "some parameters have no"
        message = f"The likelihood is flat in some direction, so {which} standard errors."
        caveats.append(Caveat("flat-likelihood", FitWarning, message))
    fitted = replace(
        fitted,
        curves=replace(curves, covariance=errors.covariance),
        stderr=errors.stderr,
        caveats=(*caveats, *fitted.caveats),
    )
    if lags is None:
        return replace(fitted, caveats=(*fitted.caveats, *_persistent_errors(fitted)))
    note = (
        f"The yields' errors have an autocorrelation of {persistence(fitted.errors_bp):.2f}. Standard errors "
        f"are Newey and West's with {lags} lags, and never below the Hessian's."
    )
    return replace(fitted, notes=(*fitted.notes, note))


def _posterior(
    panel: YieldPanel, model: PanelModel, start: Floats, settings: Settings, seed: int, progress: Progress
) -> Fitted:
    prior, scales = (model.prior_mean, model.prior_sd), scales_of(model, start)
    draws = sample_vector(
        model.loglik_and_gradient, prior, start, scales, model.in_order, settings, seed, progress
    )
    vectors = draws.vectors.reshape(-1, len(start))
    kept = np.linspace(0, len(vectors) - 1, min(_KEPT_DRAWS, len(vectors))).round().astype(int)
    fitted = _reviewed(panel, SharedCurves(model, draws.centre, draws=vectors[kept]))
    (idata, sds), caveats = label_posterior(model, draws), caveats_of(draws.diagnostics)
    return replace(
        fitted,
        stderr=sds,
        converged=not caveats,
        diagnostics=draws.diagnostics,
        idata=idata,
        caveats=(*caveats, *fitted.caveats, *_persistent_errors(fitted)),
    )


def _reviewed(panel: YieldPanel, curves: SharedCurves) -> Fitted:
    notes, doubts = curves.model.review(curves.vector, curves.states, curves.likelihood)
    caveats = tuple(Caveat(doubt.code, _CATEGORIES[doubt.kind], doubt.message) for doubt in doubts)
    return Fitted(
        panel=panel, curves=curves, stderr=unknown_errors(curves.params), notes=tuple(notes), caveats=caveats
    )


def _persistent_errors(fitted: Fitted) -> Iterator[Caveat]:
    if (autocorrelation := persistence(fitted.errors_bp)) > 0.5:
        message = (
            f"The likelihood takes the yields' errors to be independent, but they persist from date to date "
            f"(autocorrelation {autocorrelation:.2f}). Standard errors and intervals are too narrow."
        )
        yield Caveat("persistent-errors", FitWarning, message)


def _search_caveats(model: PanelModel, found: SearchResult, free: Flags) -> Iterator[Caveat]:
    if not found.best.finished:
        yield Caveat(
            "not-converged", ConvergenceWarning, "The search stopped while the fit was still improving."
        )
    if found.search.agreed == 1 < found.search.starts:
        message = f"Only one of {found.search.starts} starts reached this fit, so more may find a better one."
        yield Caveat("few-starts-agree", ConvergenceWarning, message)
    if stopped := np.sum(~free & (model.lower < model.upper)[: len(free)]):
        message = f"The search ended on a bound in {stopped} of {len(free)} parameters."
        yield Caveat("on-bound", BoundaryWarning, message)
    if len(free) >= model.quoted.sum():
        message = f"{len(free)} parameters cannot be determined by {model.quoted.sum()} yields."
        yield Caveat("too-few-yields", FitWarning, message)
