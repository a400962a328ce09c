"""The `bayes` estimator: find the highest mode, and sample around it."""

import json
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, cast

import numpy as np

from ratefit.estimation.bayes import compat
from ratefit.estimation.bayes.checks import caveats_of, diagnose
from ratefit.estimation.bayes.panel import PanelVariables
from ratefit.estimation.bayes.series import SeriesVariables
from ratefit.estimation.bayes.settings import USUAL, Settings
from ratefit.estimation.bayes.variables import Variables
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.mle import highest_maximum
from ratefit.estimation.estimators.search import SearchResult
from ratefit.estimation.problem.panel import PanelProblem
from ratefit.estimation.problem.problem import Problem
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress, silent
from ratefit.estimation.to_json import to_json
from ratefit.models.errors import ModelError

_PRIOR_DRAWS = 500


def pymc_model_of(problem: Problem[Any], priors: Mapping[str, Any] | None, *, started: bool = False) -> Any:
    """If `started`, any sampler begins near the likelihood's maximum. `fit_bayes` chooses its own starts."""
    search = cache(partial(highest_maximum, problem, 0, None, silent))
    form, starts = _variables(problem, priors, search), None
    chosen = form.priors(priors or {})
    if started and problem.layout.size:
        starts = form.starts(search().best.point, np.random.default_rng(0))
    return _build(form, chosen, starts)


def fit_bayes(
    problem: Problem[Any],
    seed: int,
    progress: Progress,
    *,
    draws: int = USUAL.draws,
    tune: int = USUAL.tune,
    chains: int = USUAL.chains,
    target_accept: float = USUAL.target_accept,
    priors: Mapping[str, Any] | None = None,
    pymc_model: Any = None,
    starts: int | None = None,
) -> Estimate[Any]:
    """The posterior of the model that ratefit builds, or of a user's extension of it."""
    settings = Settings(draws, tune, chains, target_accept).checked()
    search = cache(partial(highest_maximum, problem, seed, starts, progress))
    progress("loading PyMC", 0, 0)
    if own := pymc_model is None:
        form = _variables(problem, priors, search)
        model = _build(form, chosen := form.priors(priors or {}))
    else:
        form, model = _users_variables(problem, pymc_model, priors), pymc_model
    from ratefit.estimation.bayes import sampler

    rng, names = np.random.default_rng(seed), [variable.name for variable in model.free_RVs]
    prior = _within_limits(form, sampler.sample_prior(model, _PRIOR_DRAWS, seed), rng)
    scattered = form.starts(search().best.point, rng)
    whiten = form.needs_whitening and set(names) <= set(scattered)  # a user's hierarchy may have no mode
    groups = sampler.sample(model, scattered, settings, seed, progress, own=own, whiten=whiten)

    progress("checking", 0, 0)
    groups["posterior"] = form.relabelled(groups["posterior"])
    diagnostics, points = diagnose(groups, names), form.points_of(groups["posterior"])
    groups["posterior"] = form.with_quantities(groups["posterior"], points)
    groups["prior"] = form.with_quantities(prior, form.prior_points(prior))
    groups |= form.observation_groups(groups, rng)
    caveats = caveats_of(diagnostics)
    estimate = Estimate(
        point=points[0],
        converged=not caveats,
        idata=compat.to_container(groups),
        details={"diagnostics": to_json(diagnostics), "priors": chosen if own else None},
        caveats=caveats,
    )
    return form.conclude(estimate, search(), points)


def with_new_observations(problem: Problem[Any], estimate: Estimate[Any], seed: int) -> Any:
    """The same posterior's container, with the groups that follow from the problem's data made again."""
    groups = compat.to_groups(estimate.idata)
    form = SeriesVariables(problem) if isinstance(problem, SeriesProblem) else None
    if form is None:  # the terms of the earlier data would be taken for those of these
        kept = {
            name: group for name, group in groups.items() if name not in ("observed_data", "log_likelihood")
        }
        return compat.to_container(kept)
    return compat.to_container(groups | form.observation_groups(groups, np.random.default_rng(seed)))


def _variables(problem: Problem[Any], priors: Any, search: Callable[[], SearchResult[Any]]) -> Variables[Any]:
    if not isinstance(priors, Mapping | None):
        raise ModelError('The priors must be a mapping, such as {"rho": {"mu": 1, "sigma": 0.05}}.')
    if isinstance(problem, SeriesProblem):
        return SeriesVariables(problem)
    panel = cast(PanelProblem, problem)
    derived = [name for name in priors or () if name in panel.catalog.shapes.keys() - panel.model.parameters]
    return PanelVariables(
        panel.near(search().best.point, derived) if derived or panel.layout.has_ties else panel
    )


def _build(form: Variables[Any], priors: Mapping[str, Any], starts: Any = None) -> Any:
    compat.arviz()  # before PyMC imports it noisily
    from ratefit.estimation.bayes.model import build_model

    model = build_model(form, priors, starts)
    model.ratefit_problem = _identity(form)
    return model


def _identity(form: Variables[Any]) -> str:
    return json.dumps(to_json(form.identity()), sort_keys=True)


def _users_variables(problem: Problem[Any], model: Any, priors: Mapping[str, Any] | None) -> Variables[Any]:
    """Those of a model from `ratefit.pymc_model`, which must be of this problem."""
    from ratefit.estimation.bayes.op import source_of

    if priors is not None:
        raise ModelError("A pymc_model has its own priors: give them to ratefit.pymc_model instead.")
    name, named = problem.model.name, getattr(model, "named_vars", {})
    form: Variables[Any]
    if isinstance(problem, SeriesProblem):
        form, needed = SeriesVariables(problem), [p.name for p in problem.model.working]
    else:
        form, needed = PanelVariables(cast(PanelProblem, problem)), ["model_key"]
    if any(each not in named for each in (form.observed_name, *needed)):
        raise ModelError(f"pymc_model must come from ratefit.pymc_model for {name}.")
    if not np.array_equal(model[form.observed_name].get_value(), form.observed):
        raise ModelError("pymc_model was built on other rates.")
    # A panel's variables depend on which quantities were given priors, which only the model knows.
    built = source_of(model["model_key"].get_value()) if isinstance(form, PanelVariables) else form
    if {_identity(built), getattr(model, "ratefit_problem", _identity(form))} != {_identity(form)}:
        raise ModelError(f"pymc_model was built for another model than {name}, or other fixed values.")
    if isinstance(form, PanelVariables):
        return PanelVariables(form.problem.with_layout(cast(Any, built).problem.layout))
    return form


def _within_limits(form: Variables[Any], prior: Any, rng: np.random.Generator) -> Any:
    """The limits truncate the priors, which PyMC's draws ignore. Each one outside gives way to one inside."""
    for variable in form.variables:
        for name in sorted({variable.name, variable.parameter} & set(prior)):
            drawn, (lower, upper) = prior[name].to_numpy().copy(), variable.limits
            inside = (lower <= drawn) & (drawn <= upper)
            if inside.any() and not inside.all():
                drawn[~inside] = rng.choice(drawn[inside], np.sum(~inside))
                prior = prior.assign({name: (prior[name].dims, drawn)})
    return prior
