"""Every estimator by name, and the one way in to them."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from importlib import metadata
from platform import python_version
from typing import Any, NamedTuple

from ratefit.data.regressors import Regressors
from ratefit.data.series import RateSeries
from ratefit.estimation.bayes.estimator import fit_bayes
from ratefit.estimation.caveats import issue
from ratefit.estimation.estimators.bias import fit_bias_corrected
from ratefit.estimation.estimators.estimate import Estimate, Run
from ratefit.estimation.estimators.gmm import fit_gmm
from ratefit.estimation.estimators.mle import fit_em, fit_mle
from ratefit.estimation.estimators.ols import fit_ols
from ratefit.estimation.estimators.stationarity import with_stationary_cost
from ratefit.estimation.options import whole_number
from ratefit.estimation.problem.problem import Problem
from ratefit.estimation.problem.regressors import with_given_regressors
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress, silent
from ratefit.estimation.results.result import Result
from ratefit.estimation.results.review.checks import review
from ratefit.estimation.results.series_solution import SeriesSolution
from ratefit.estimation.to_json import to_json
from ratefit.models.errors import ModelError
from ratefit.models.interface.model import P
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.registry import find_model


class Method(NamedTuple):
    #: Takes the problem, the seed and a progress callback, and then its own options by keyword.
    estimate: Callable[..., Estimate[Any]]
    description: str
    suits: Callable[[RegimeModel], bool] = lambda model: True
    libraries: tuple[str, ...] = ()
    #: The density that it always uses, if any.
    density: str | None = None

    @property
    def options(self) -> list[str]:
        parameters = inspect.signature(self.estimate).parameters.values()
        return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]

    @property
    def versions(self) -> dict[str, str]:
        libraries = ("ratefit", "numpy", "scipy", "pandas", "numba", *self.libraries)
        return {"python": python_version()} | {name: _version(name) for name in libraries}


METHODS = {
    "ols": Method(
        fit_ols,
        "least squares",
        lambda model: model.regimes == 1 and model.sufficient_statistics is not None,
        ("statsmodels",),
    ),
    "em": Method(fit_em, "the EM algorithm"),
    "mle": Method(fit_mle, "maximum likelihood"),
    "bayes": Method(fit_bayes, "PyMC's posterior", libraries=("pymc", "pytensor", "nutpie", "arviz")),
    "euler": Method(
        fit_mle, "Euler's Gaussian likelihood", lambda model: "euler" in model.densities, density="euler"
    ),
    "gmm": Method(
        fit_gmm,
        "the generalised method of moments",
        lambda model: model.regimes == 1 and model.continuous_time is not None,
        ("statsmodels",),
    ),
    "bias-corrected": Method(
        fit_bias_corrected,
        "maximum likelihood, with kappa corrected by indirect inference",
        lambda model: model.regimes == 1 and any(p.name == "kappa" for p in model.parameters),
    ),
}

#: What a report runs unless told otherwise: those that estimate the model's own likelihood or posterior.
DEFAULT_METHODS = ("ols", "em", "mle", "bayes")


def find_method(name: str) -> Method:
    """The estimator of that name, or an error that lists them."""
    if name not in METHODS:
        raise ModelError(f"Unknown method {name!r}. Choose from {', '.join(METHODS)}.")
    return METHODS[name]


def estimate(
    rates: RateSeries,
    model: str | RegimeModel,
    method: str,
    *,
    fix: Mapping[str, Any] | None = None,
    shift: float = 0.0,
    density: str | None = None,
    transitions: str | None = None,
    stationary: bool | None = None,
    regressors: Regressors | None = None,
    transition_regressors: Regressors | None = None,
    seed: int = 0,
    progress: Progress = silent,
    **options: Any,
) -> Result:
    """Fit a model, and warn of whatever makes the result doubtful."""
    chosen = find_method(method)
    if density is not None and chosen.density not in (None, density):
        raise ModelError(f"{method} always uses the {chosen.density} density. For {density}, use mle.")
    density = chosen.density or density
    if isinstance(model, RegimeModel):  # as a worker gets it, since a user's model has no name there
        switching = model.configured(shift=model.shift, density=density or model.density)
    else:
        switching = find_model(model, shift=shift, density=density)
    switching = switching.with_options(transitions=transitions, stationary=stationary)
    rates, switching = with_given_regressors(rates, switching, regressors, transition_regressors)
    if not chosen.suits(switching):
        others = ", ".join(name for name, other in METHODS.items() if other.suits(switching))
        raise ModelError(f"{method} cannot fit {switching.name}. Choose from {others}.")
    if unknown := [name for name in options if name not in chosen.options]:
        raise ModelError(f"{method} has no option {unknown[0]!r}. It takes {', '.join(chosen.options)}.")
    seed = whole_number("seed", seed, 0)
    solution = solve_series(SeriesProblem(rates, switching, fix), method, options, seed, progress)
    issue(solution.caveats)
    return Result(solution, solution.warnings)


def solve_series(
    problem: SeriesProblem, method: str, options: Mapping[str, Any], seed: int, progress: Progress
) -> SeriesSolution:
    """The estimate on a series, with the caveats that its checks find."""
    if len(problem.sample) <= problem.layout.parameter_count:
        raise ModelError(
            f"{problem.model.name} has {problem.layout.parameter_count} parameters, which "
            f"{len(problem.rates)} rates cannot determine. Use a longer series or a smaller model."
        )
    found, run = run_method(problem, method, METHODS[method], seed, progress, options)
    if problem.model.stationary and problem.layout.size:
        found = with_stationary_cost(problem, found, seed, _labelled(progress, problem, method))
    solution = SeriesSolution(problem, found, run)
    return solution.with_caveats(tuple(review(solution)))


def run_method(
    problem: Problem[P], name: str, method: Method, seed: int, progress: Progress, options: Mapping[str, Any]
) -> tuple[Estimate[P], Run]:
    """Any estimator on any problem. It takes those of the options that are its own, and all are recorded."""
    recorded = {option: value for option, value in options.items() if option != "pymc_model"}
    run = Run(name, seed, to_json(recorded), method.versions)
    if not problem.layout.size:
        return Estimate(point=problem.guess), run
    progress = _labelled(progress, problem, name)
    progress("starting", 0, 0)
    own = {option: options[option] for option in method.options if option in options}
    return method.estimate(problem, seed, progress, **own), run


def _labelled(progress: Progress, problem: Problem[Any], method: str) -> Progress:
    return lambda stage, done, total: progress(f"{problem.model.name} by {method}: {stage}", done, total)


_version = cache(metadata.version)
