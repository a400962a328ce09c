"""Likelihood-ratio tests of each model within the larger ones that hold it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from scipy import special

from ratefit.estimation.batch.backends import WorkersError
from ratefit.estimation.batch.parallel import FAILURES, reason
from ratefit.estimation.caveats import Caveat, ConvergenceWarning, FitWarning
from ratefit.estimation.comparison.bootstrap import Bootstrap, bootstrap_ratio, ratio
from ratefit.estimation.comparison.candidates import ComparisonResult, has_best_density, name_of
from ratefit.estimation.comparison.nesting import irregularity, restriction
from ratefit.estimation.likelihood.agreement import SAME_MAXIMUM
from ratefit.estimation.problem.panel import PanelProblem
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.results.estimated import likelihood_of
from ratefit.estimation.results.result import Result, solution_of

#: The estimators that reach the likelihood's maximum.
_MAXIMISERS = ("mle", "em", "ols")
#: The log-likelihood that a search may lose by stopping short of an edge, as nu's does of infinity.
_SHORT_OF_EDGE = 2.0


@dataclass(frozen=True, eq=False)
class RatioTest:
    null: str
    alternative: str
    statistic: float
    df: int
    #: Why chi-square is not the statistic's law: "regimes", "unit root", "boundary", or None where it is.
    irregular: str | None
    bootstrap: Bootstrap | None = None
    caveats: tuple[Caveat, ...] = ()
    #: What the statistic is divided by before it is read as chi-square, where errors persist.
    scale: float | None = None

    @property
    def law(self) -> str | None:
        if self.bootstrap:
            return "bootstrap"
        return None if self.irregular == "regimes" else "scaled chi-square" if self.scale else "chi-square"

    @property
    def pvalue(self) -> float:
        if self.bootstrap:
            return self.bootstrap.pvalue
        return (
            np.nan if self.law is None else float(special.chdtrc(self.df, self.statistic / (self.scale or 1)))
        )

    def to_dict(self) -> dict[str, object]:
        names = ("null", "alternative", "statistic", "df", "pvalue", "law", "irregular")
        bootstrap = self.bootstrap
        return {name: getattr(self, name) for name in names} | {
            "pvalue_error": bootstrap.pvalue_error if bootstrap else np.nan,
            "replications": len(bootstrap.replicated) if bootstrap else 0,
            "failures": len(bootstrap.errors) if bootstrap else 0,
        }


def ratio_tests(
    comparison: ComparisonResult[Any], replications: int, seed: int, progress: Progress
) -> tuple[list[RatioTest], list[Caveat]]:
    """The tests, and caveats about them. With replications, the irregular ones are bootstrapped."""
    maxima = {}
    for candidate in comparison.candidates:
        fits = [fit for fit in candidate.fits.values() if fit.method in _MAXIMISERS and has_best_density(fit)]
        if fits := [fit for fit in fits if likelihood_of(fit).source is None]:  # an update is no maximum
            maxima[candidate.name] = max(fits, key=lambda fit: fit.loglik)
    tests, caveats = [], []
    for null, alternative, irregular in _pairs(maxima, bool(replications)):
        try:
            smaller = null.fit(comparison.rates, seed) if isinstance(null, Recipe) else null
            tests.append(_test(smaller, alternative, irregular))
            if irregular and replications:
                tests[-1] = _bootstrapped(tests[-1], smaller, alternative, replications, seed, progress)
        except WorkersError:
            raise
        except FAILURES as error:
            message = f"A test against {alternative.model} failed. {reason(error)}"
            caveats.append(Caveat("test-failed", FitWarning, message))
    return tests, [*caveats, *(caveat for test in tests for caveat in test.caveats)]


def _pairs(maxima: dict[str, Any], complete: bool) -> Iterator[tuple[Result | Recipe, Result, str | None]]:
    """If `complete`, a model of one regime fewer that has not been fitted comes as a recipe."""
    for null, alternative in itertools.permutations(maxima.values(), 2):
        if (held := restriction(null, alternative)) is not None:
            yield null, alternative, irregularity(held, alternative)
    for fit in (fit for fit in maxima.values() if isinstance(fit, Result)):
        model, fix = solution_of(fit).model, solution_of(fit).problem.fix
        if (
            model.regimes == 1
            or "first_regime" in fix
            or any(isinstance(value, list) for value in fix.values())
        ):
            continue  # values fixed regime by regime have no meaning with one regime fewer
        fewer = replace(_maximiser(fit), model=model.with_regimes(model.regimes - 1))
        if complete or fewer.name in maxima:
            yield maxima.get(fewer.name, fewer), fit, "regimes"


def _maximiser(fit: Result) -> Recipe:
    options = {name: value for name, value in solution_of(fit).run.options.items() if name == "starts"}
    return Recipe(solution_of(fit).model, "mle", options | {"fix": solution_of(fit).problem.fix})


def _test(null: Result, alternative: Result, irregular: str | None) -> RatioTest:
    small, large = name_of(null), name_of(alternative)
    df = (
        likelihood_of(alternative).problem.layout.parameter_count
        - likelihood_of(null).problem.layout.parameter_count
    )
    caveats = []
    if null.loglik > alternative.loglik + (_SHORT_OF_EDGE if irregular == "boundary" else SAME_MAXIMUM):
        message = (
            f"{large} holds {small} but has the lower likelihood, so it missed its maximum or its density "
            "is too rough. The statistic of their test is taken as zero."
        )
        caveats.append(Caveat("missed-maximum", ConvergenceWarning, message))
    if not likelihood_of(alternative).supported:
        message = f"The sample does not support the regimes of {large}, so it gains nothing on {small}."
        caveats.append(Caveat("unsupported-regimes", FitWarning, message))
    elif not (null.converged and alternative.converged):
        message = f"The test of {small} against {large} rests on a fit that did not converge."
        caveats.append(Caveat("fit-not-converged", ConvergenceWarning, message))
    scale = None if isinstance(null, Result) else _persistence_scale(null, alternative)
    if scale is None and not isinstance(null, Result):
        message = f"The test of {small} takes the yields' errors to be independent, so it rejects too often."
        caveats.append(Caveat("persistent-errors", FitWarning, message))
    return RatioTest(small, large, ratio(null, alternative), df, irregular, None, tuple(caveats), scale)


def _persistence_scale(null: Any, alternative: Any) -> float | None:
    """Rao and Scott's: the mean ratio of the tested quantities' HAC variances to the Hessian's, if known."""
    covariances = likelihood_of(alternative).estimate.covariances
    if not {"hac", "hessian"} <= covariances.keys():
        return None
    held = ~np.isnan(cast(PanelProblem, likelihood_of(null).problem).layout.given)
    if not (rows := np.flatnonzero(held & (np.diag(covariances["hessian"]) > 0))).size:
        return None
    sds = np.sqrt(np.diag(covariances["hessian"])[rows])
    robust, plain = (
        covariances[kind][np.ix_(rows, rows)] / np.outer(sds, sds) for kind in ("hac", "hessian")
    )
    return float(np.trace(np.linalg.pinv(plain, 1e-8) @ robust) / np.linalg.matrix_rank(plain, 1e-8))


def _bootstrapped(
    test: RatioTest, null: Result, alternative: Result, replications: int, seed: int, progress: Progress
) -> RatioTest:
    name = f"The bootstrap of {test.null} against {test.alternative}"
    recipes = _maximiser(null), _maximiser(alternative)
    drawn = bootstrap_ratio(alternative.rates, *recipes, replications, seed, progress)
    caveats = list(test.caveats)
    if drawn.errors:
        message = (
            f"{name} failed in {len(drawn.errors)} of {replications} replications, which count against the "
            f"larger model. {drawn.errors[0]}"
        )
        caveats.append(Caveat("replications-failed", FitWarning, message))
    return replace(test, statistic=drawn.statistic, bootstrap=drawn, caveats=tuple(caveats))
