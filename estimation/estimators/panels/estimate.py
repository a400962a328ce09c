"""What `mle`, `em` and least squares do on a panel alone: avoid spurious maxima, and allow for its errors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ratefit.data.panel import some_dates
from ratefit.estimation.caveats import BoundaryWarning, Caveat, ConvergenceWarning, FitWarning
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.panels.em import run_em
from ratefit.estimation.estimators.panels.search import search_panel
from ratefit.estimation.estimators.search import SearchResult
from ratefit.estimation.estimators.uncertainty import ERRORS, covariances_of, preferring, probe
from ratefit.estimation.likelihood.curvature import STEP_SIZE, default_lags
from ratefit.estimation.options import whole_number
from ratefit.estimation.problem.panel import PanelProblem
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Floats
from ratefit.models.differences import central_slopes
from ratefit.models.panels.model import persistence


def fit_least_squares(
    problem: PanelProblem, seed: int, progress: Progress, *, starts: int | None = None
) -> Estimate[Floats]:
    """The shared parameters and each date's state with the least squared error."""
    count = None if starts is None else whole_number("starts", starts, 1)
    return replace(_from_search(problem, search_panel(problem, seed, count, progress)), at_maximum=False)


def fit_first_day(
    problem: PanelProblem, seed: int, progress: Progress, *, starts: int | None = None
) -> Estimate[Floats]:
    """Least squares on the first curve alone."""
    first = problem.on_data(some_dates(problem.data, np.arange(1)), problem.earlier)
    return fit_least_squares(first, seed, progress, starts=starts)


def maximum_on_panel(
    problem: PanelProblem, seed: int, progress: Progress, starts: int | None, errors: str, by_em: bool
) -> Estimate[Floats]:
    """The highest maximum that is not spurious, with its standard errors."""
    found, notes = search_panel(problem, seed, starts, progress), []
    if problem.is_spurious(found.best.point):
        highest, problem = found.best.loglik, problem.holding(problem.model.held_if_spurious, found.start)
        problem.earlier = None
        found = search_panel(problem, seed, starts, progress)._replace(passed_over=highest)
        notes.append(
            "Every maximum found was spurious, so the covariance of the factors' shocks is held at that of "
            "their least-squares moves. Standard errors and bands take it as known."
        )
    if not by_em:
        return _with_errors(problem, found, errors, notes)
    progress("smoothing", 0, 0)
    best, trace = run_em(problem, found)
    estimate = _with_errors(problem, found._replace(best=best), errors, notes)
    note = f"EM came within {best.loglik - trace[-1]:.2g} of this maximum, and gradient steps went the rest."
    diagnostics = {**estimate.details["diagnostics"], "loglik_trace": trace}
    return replace(estimate, details={"diagnostics": diagnostics}, notes=(note, *estimate.notes))


def passed_over(found: SearchResult[Floats]) -> Iterator[str]:
    """A note on any higher maximum that is spurious."""
    if found.passed_over is not None:
        yield (
            f"A higher maximum, of {found.passed_over:.1f}, was passed over: it bends the curves with "
            "volatilities far above those of the factors' moves."
        )


def _from_search(problem: PanelProblem, found: SearchResult[Floats]) -> Estimate[Floats]:
    problem = problem.near(found.best.point)
    return Estimate(
        point=problem.in_order(found.best.point),
        converged=found.best.finished,
        details={"diagnostics": found.search._asdict()},
        caveats=tuple(_search_caveats(problem, found)),
    )


def _with_errors(
    problem: PanelProblem, found: SearchResult[Floats], errors: str, notes: list[str]
) -> Estimate[Floats]:
    """Every kind is kept, since what the search held is not. The bounds are those of the unordered point."""
    point, model, sample = found.best.point, problem.model, problem.sample
    estimate, problem = _from_search(problem, found), problem.near(point)
    misfits = sample.values - model.curves(point, model.filter(point, sample)[1], sample.maturities)
    lags = _hac_lags(misfits)
    if errors == "hac":
        note = (
            f"The yields' errors have an autocorrelation of {persistence(misfits):.2f}. Standard errors "
            f"are Newey and West's with {lags} lags, and never below the Hessian's."
        )
        notes = [note, *notes]
    estimate = replace(estimate, notes=(*notes, *passed_over(found)))
    axes, information = probe(problem, point)
    if information is None or not len(axes) or not np.isfinite(information.remaining_gain):
        return replace(estimate, caveats=(*estimate.caveats, _flat("there are no")))
    along_axes = {kind: information.covariance(kind) for kind in ERRORS[:2]}
    along_axes = preferring(errors, along_axes | {"hac": information.cautious_hac(lags)})
    slopes = central_slopes(np.array(problem.points_around(point, axes)), STEP_SIZE)
    flat = [_flat("some parameters have no")] if information.flat_directions.size else []
    return replace(
        estimate,
        covariances=covariances_of(information, problem.quantity_jacobian(point, axes), along_axes),
        point_covariance=slopes @ along_axes[errors] @ slopes.T,
        caveats=(*estimate.caveats, *flat),
    )


def _flat(which: str) -> Caveat:
    message = f"The likelihood is flat in some direction, so {which} standard errors."
    return Caveat("flat-likelihood", FitWarning, message)


def _hac_lags(misfits: Floats) -> int:
    """Andrews' (1991) rule, for scores that persist as the yields' errors do. At most dates / 4."""
    rho, dates = float(np.clip(persistence(misfits), 0, 0.999)), len(misfits)
    wanted = 1.1447 * (dates * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3)
    return min(max(round(wanted), default_lags(dates)), dates // 4)


def _search_caveats(problem: PanelProblem, found: SearchResult[Floats]) -> Iterator[Caveat]:
    layout, count, quoted = problem.layout, problem.layout.parameter_count, problem.sample.quoted.sum()
    if not found.best.finished:
        yield Caveat(
            "not-converged", ConvergenceWarning, "The search stopped while the fit was still improving."
        )
    if found.search.agreed == 1 < found.search.starts:
        message = f"Only one of {found.search.starts} starts reached this fit, so more may find a better one."
        yield Caveat("few-starts-agree", ConvergenceWarning, message)
    # Least squares does not count the noise, which comes last.
    if stopped := (problem.held(found.best.point) & (layout.lower < layout.upper))[:count].sum():
        message = f"The search ended on a bound in {stopped} of {count} parameters."
        yield Caveat("on-bound", BoundaryWarning, message)
    if count >= quoted:
        message = f"{count} parameters cannot be determined by {quoted} yields."
        yield Caveat("too-few-yields", FitWarning, message)
