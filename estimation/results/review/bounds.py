"""Caveats of estimates that rest on a floor or a limit."""

from collections.abc import Iterator

import numpy as np

from ratefit.estimation.caveats import ApproximationWarning, BoundaryWarning, Caveat, listed
from ratefit.estimation.results.review.wording import in_regimes
from ratefit.estimation.results.series_solution import SeriesSolution


def review_bounds(solution: SeriesSolution) -> Iterator[Caveat]:
    yield from _floors(solution)
    yield from _limits(solution)


def _floors(solution: SeriesSolution) -> Iterator[Caveat]:
    problem, values = solution.problem, solution.point.working_params
    lower = problem.constraints.lower
    # A posterior never touches its bound, but piles up against it.
    margin = 1.1 if solution.estimate.idata is not None else 1 + 1e-6
    volatile = np.array([p.part == "volatility" for p in problem.model.working])
    floored = volatile & (lower > 0) & (values <= lower * margin) & ~problem.constraints.fixed.mask
    if not floored.any():
        return
    if problem.model.rounded and solution.sample.tick:
        message = (
            f"The volatility{in_regimes(solution, floored.any(axis=1))} rests on its floor, far inside the "
            "tick. The rate is pegged there, and the quotes cannot show how small its moves are."
        )
        yield Caveat("pegged", BoundaryWarning, message)
        return
    source = (
        "the rounding error of the quotes"
        if solution.problem.rates.tick
        else "about a thousandth of a typical change"
    )
    yield Caveat(
        "volatility-floor",
        BoundaryWarning,
        f"The volatility{in_regimes(solution, floored.any(axis=1))} rests on its floor, {source} "
        f"({problem.constraints.smallest_sd * 1e4:.2g} bp a step). The rate is pegged or "
        "fitted exactly there, and the log-likelihood, AIC and BIC depend on that floor.",
    )


def _limits(solution: SeriesSolution) -> Iterator[Caveat]:
    problem, point = solution.problem, solution.point
    # The limits of `stationary` have a caveat of their own, with their cost.
    limited = problem.on_bounds(point) & ~problem.constraints.on_stationary_limits(point)
    for column, flags in enumerate(limited.T):
        p, value = problem.model.working[column], point.working_params[flags.argmax(), column]
        if not flags.any() or (p.part == "volatility" and p.positive):
            continue
        where = in_regimes(solution, flags) if problem.model.switches[column] else ""
        nearer_upper = problem.constraints.upper[column] - value < value - problem.constraints.lower[column]
        if meaning := problem.model.limit_meanings.get(p.name, ("", ""))[int(nearer_upper)]:
            cause = meaning
        elif p.regular:
            cause = "The data would take it further, so the model does not suit them in that respect"
        elif np.abs(problem.rates.values - value).min() < np.ptp(problem.rates.values):
            cause = (
                "It is as near the rates as their rounding allows, and the log-likelihood depends on that gap"
            )
        else:
            cause = "The data show no such bound"
        yield Caveat(
            "on-bound",
            BoundaryWarning,
            f"{p.name}{where} rests on its limit of {value:.4g}, and has no standard error. {cause}.",
        )
    if solution.estimate.idata is None and solution.profiled:
        yield Caveat(
            "irregular-bound",
            ApproximationWarning,
            "An estimated bound is not regular, so its 95% profile interval is rough: in simulations such "
            "intervals covered 85 to 95% of the time.",
        )
    if solution.estimate.idata is not None and (settled := problem.constraints.settled):
        yield Caveat(
            "bounds-held",
            ApproximationWarning,
            f"The posterior holds {listed(settled)} at the likeliest values, since the likelihood jumps as "
            "they move. It leaves out their uncertainty.",
        )
