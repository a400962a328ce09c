"""The `bayes` estimator: find the highest mode, and sample around it."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ratefit.estimation.bayes import compat
from ratefit.estimation.bayes.checks import caveats_of, diagnose
from ratefit.estimation.bayes.draws import points_of, relabelled, with_quantities
from ratefit.estimation.bayes.modes import caveats_of_modes, unvisited_maxima
from ratefit.estimation.bayes.predictive import per_step_groups
from ratefit.estimation.bayes.priors import choose_priors
from ratefit.estimation.bayes.settings import USUAL, Settings
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.regimes.search import find_maximum
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress, silent
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point

_STARTS, _PRIOR_DRAWS = 256, 500


def pymc_model_of(problem: SeriesProblem, priors: Mapping[str, Any] | None, *, started: bool = False) -> Any:
    """If `started`, any sampler begins near the likelihood's maximum. `fit_bayes` chooses its own starts."""
    compat.arviz()  # before PyMC imports it noisily
    from ratefit.estimation.bayes.model import build_model

    chosen, starts = choose_priors(problem, priors), None
    if started and problem.layout.size:
        starts = _starts(problem, find_maximum(problem, 0, None, silent).best.point, np.random.default_rng(0))
    model = build_model(problem, chosen, starts)
    model.ratefit_problem = _identity(problem)
    return model


def fit_bayes(
    problem: SeriesProblem,
    seed: int,
    progress: Progress,
    *,
    draws: int = USUAL.draws,
    tune: int = USUAL.tune,
    chains: int = USUAL.chains,
    target_accept: float = USUAL.target_accept,
    priors: Mapping[str, Any] | None = None,
    pymc_model: Any = None,
) -> Estimate:
    settings = Settings(draws, tune, chains, target_accept).checked()
    progress("loading PyMC", 0, 0)
    model = pymc_model_of(problem, priors) if pymc_model is None else _checked(problem, pymc_model, priors)
    from ratefit.estimation.bayes import sampler

    chosen = choose_priors(problem, priors) if pymc_model is None else None
    rng = np.random.default_rng(seed)
    prior = _within_limits(problem, sampler.sample_prior(model, _PRIOR_DRAWS, seed), rng)
    found = find_maximum(problem, seed, None, progress)
    starts = _starts(problem, found.best.point, rng)
    groups = sampler.sample(model, starts, settings, seed, progress, own=pymc_model is None)

    progress("checking", 0, 0)
    if problem.model.ordered_by_sample and not problem.constraints.fixed.labels_regimes:
        groups["posterior"] = relabelled(problem, groups["posterior"])
    diagnostics = diagnose(groups, [variable.name for variable in model.free_RVs])
    points = points_of(problem, groups["posterior"])
    groups["posterior"] = with_quantities(problem, groups["posterior"], points)
    # The priors treat the regimes alike, so sorting a draw gives one from the ordered prior.
    groups["prior"] = with_quantities(
        problem, prior, [problem.in_order(p) for p in points_of(problem, prior)]
    )
    groups |= per_step_groups(problem, groups["prior"], groups["posterior"], rng)
    caveats = caveats_of(diagnostics)
    if found.unsupported:
        verdict = found.unsupported.message.split(". ")[0]
        message = f"{verdict}. So the priors, not the data, keep the regimes apart. Use fewer regimes."
        caveats = (found.unsupported._replace(message=message), *caveats)
    converged = not caveats
    if problem.model.regimes > 1 and not found.unsupported:
        diagnostics["unvisited_maxima"] = unvisited_maxima(problem, found, points)
        caveats += caveats_of_modes(diagnostics["unvisited_maxima"])
    return Estimate(
        point=_centre(problem, points),
        converged=converged,
        idata=compat.to_container(groups),
        details={"diagnostics": to_json(diagnostics), "priors": chosen},
        caveats=caveats,
    )


def _checked(problem: SeriesProblem, model: Any, priors: Mapping[str, Any] | None) -> Any:
    if priors is not None:
        raise ModelError("A pymc_model has its own priors: give them to ratefit.pymc_model instead.")
    named = getattr(model, "named_vars", {})
    if any(name not in named for name in ("later_rates", *(p.name for p in problem.model.working))):
        raise ModelError(f"pymc_model must come from ratefit.pymc_model for {problem.model.name}.")
    if not np.array_equal(model["later_rates"].get_value(), problem.sample.end):
        raise ModelError("pymc_model was built on other rates.")
    if getattr(model, "ratefit_problem", None) not in (None, _identity(problem)):
        raise ModelError(
            f"pymc_model was built for another model than {problem.model.name}, or other fixed values."
        )
    return model


def _identity(problem: SeriesProblem) -> str:
    """All that the PyMC model depends on, besides the rates and the priors."""
    limits = np.array([problem.constraints.lower, problem.constraints.upper])
    return json.dumps(
        to_json(
            [
                problem.model.name,
                problem.model.options,
                problem.fix,
                problem.fix and problem.sample.dt,
                np.isfinite(limits),
                problem.constraints.held | problem.constraints.settled,
                problem.model.density,
                problem.model.shift,
            ]
        ),
        sort_keys=True,
    )


def _within_limits(problem: SeriesProblem, prior: Any, rng: np.random.Generator) -> Any:
    """The limits truncate the priors, which PyMC's draws ignore. Each one outside gives way to one inside."""
    constraints = problem.constraints
    for column, p in enumerate(problem.model.working):
        for name in (
            {p.name, f"{p.name}_free"} & set(prior) if not constraints.fixed.mask[:, column].all() else ()
        ):
            drawn = prior[name].to_numpy().copy()
            inside = (constraints.lower[column] <= drawn) & (drawn <= constraints.upper[column])
            if inside.any() and not inside.all():
                drawn[~inside] = rng.choice(drawn[inside], np.sum(~inside))
                prior = prior.assign({name: (prior[name].dims, drawn)})
    return prior


def _starts(problem: SeriesProblem, best: Point, rng: np.random.Generator) -> dict[str, Floats]:
    """Points scattered widely about the maximum. From far away, chains settle in lesser modes."""
    layout, transitions = problem.layout, problem.model.transitions
    if layout.estimates_transition:
        best = Point(best.working_params, transitions.off_bounds(best.transition, len(problem.sample)))
    vector, scales = layout.to_vector(best), problem.scales(best)
    scattered = vector + 1.5 * scales * rng.standard_normal((_STARTS, layout.size))
    scattered = np.where(scattered > layout.lower, scattered, 2 * layout.lower - scattered)
    scattered = np.where(scattered < layout.upper, scattered, 2 * layout.upper - scattered)
    points = [problem.in_order(layout.to_point(row)) for row in scattered]
    working_params = np.array([point.working_params for point in points])
    starts = {transitions.variable: np.array([point.transition for point in points])}
    if transitions.to_sampled(best.transition) is not None:
        starts[f"{transitions.variable}_free"] = np.array(
            [transitions.to_sampled(p.transition) for p in points]
        )
    for column, p in enumerate(problem.model.working):
        starts[p.name] = (
            working_params[:, :, column] if problem.model.switches[column] else working_params[:, 0, column]
        )
        starts[f"{p.name}_free"] = working_params[:, ~problem.constraints.fixed.mask[:, column], column]
    return starts


def _centre(problem: SeriesProblem, points: list[Point]) -> Point:
    """Medians of the working values, and the mean transition matrix, whose rows still sum to 1."""
    working_params = np.median([point.working_params for point in points], axis=0)
    working_params = problem.constraints.fixed.apply(problem.model, working_params, problem.sample.dt)
    return Point(working_params, np.mean([point.transition for point in points], axis=0))
