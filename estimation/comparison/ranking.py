"""Everything that `compare` finds out about the fits of one series or one panel."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ratefit.data.series import RateSeries
from ratefit.estimation.caveats import ApproximationWarning, Caveat, FitWarning, messages
from ratefit.estimation.comparison.candidates import ComparisonResult
from ratefit.estimation.comparison.posteriors import HIGH_K, MEANING, compare_posteriors
from ratefit.estimation.comparison.ratios import RatioTest, ratio_tests
from ratefit.estimation.progress import Progress
from ratefit.estimation.results.estimated import likelihood_of
from ratefit.estimation.results.result import Result
from ratefit.estimation.to_json import records, to_json

_SCORES = ["parameter_count", "loglik", "aic", "bic", "converged"]
_TEST_COLUMNS = [
    "null",
    "alternative",
    "statistic",
    "df",
    "pvalue",
    "law",
    "irregular",
    "pvalue_error",
    "replications",
    "failures",
]


@dataclass(frozen=True, eq=False)
class Evidence:
    """The fits of a comparison with their tests and scores, as the rest of ratefit sees them."""

    comparison: ComparisonResult[Any]
    tests: list[RatioTest]
    test_caveats: tuple[Caveat, ...]
    loo: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    _evidence: Evidence
    seed: int

    @property
    def rates(self) -> RateSeries | Any:
        """The series that every model was fitted to, or the `YieldPanel` of curve fits."""
        return self._evidence.comparison.rates

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model and method, best BIC first. A failed fit has its reason under `error`."""
        rows: list[dict[str, Any]] = [
            {
                "model": candidate.name,
                "method": label,
                "parameter_count": likelihood_of(fit).problem.layout.parameter_count,
            }
            | {name: getattr(fit, name) for name in _SCORES[1:]}
            for candidate in self._evidence.comparison.ranking
            for label, fit in candidate.fits.items()
        ]
        rows += [
            {"model": model, "method": method, "converged": False, "error": why}
            for model, method, why in self._evidence.comparison.failures
        ]
        return pd.DataFrame(rows, columns=["model", "method", *_SCORES, "error"]).set_index(
            ["model", "method"]
        )

    @property
    def ratio_tests(self) -> pd.DataFrame:
        """Likelihood-ratio tests of each model within a larger one.

        Where `irregular` names a reason, chi-square is not the statistic's law. Without a bootstrap a
        `unit root` then has a p-value that is too small, a `boundary` a rough one, and `regimes` none.
        """
        table = pd.DataFrame([test.to_dict() for test in self._evidence.tests], columns=_TEST_COLUMNS)
        return table.set_index(["null", "alternative"])

    @property
    def loo(self) -> pd.DataFrame:
        """ArviZ's PSIS-LOO of the posteriors on their one-step terms. It is not a test on unseen data."""
        return self._evidence.loo.copy()

    @property
    def residual_tests(self) -> pd.DataFrame:
        """The p-values of `Fit.residual_tests`, for each model of a series at its highest likelihood."""
        pvalues = {
            each.name: each.best.residual_tests()["pvalue"]
            for each in self._evidence.comparison.ranking
            if isinstance(each.best, Result)
        }
        return pd.DataFrame(pvalues).T.rename_axis("model")

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the comparison, in sentences. Each fit has its own as well."""
        unreliable = [
            Caveat(
                "unreliable-loo",
                ApproximationWarning,
                f"The PSIS-LOO score of {name} is unreliable at {count} of its steps (Pareto k above "
                f"{HIGH_K}).",
            )
            for name, count in self._evidence.loo["high_k"].items()
            if count
        ]
        return messages((*self._evidence.test_caveats, *unreliable))

    def to_dict(self) -> dict[str, Any]:
        """Give the fits, the ranking and the tests as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit compare --json`` prints.
        """
        record = {
            "fits": [fit.to_dict() for fit in self._evidence.comparison.fits],
            "failures": [failure._asdict() for failure in self._evidence.comparison.failures],
            "ranking": [candidate.name for candidate in self._evidence.comparison.ranking],
            **record_of_tests(self),
            "residual_tests": records(self.residual_tests),
            "seed": self.seed,
            "warnings": self.warnings,
            "data": self.rates.to_dict(),
        }
        return dict(to_json(record))


def evidence_of(ranking: Ranking) -> Evidence:
    """The internal side of a comparison."""
    return ranking._evidence  # noqa: SLF001


def record_of_tests(ranking: Ranking) -> dict[str, Any]:
    """The likelihood-ratio tests and the posteriors' scores, for JSON."""
    loo = {"meaning": MEANING, "scores": records(ranking.loo)} if len(ranking.loo) else None
    return {"ratio_tests": records(ranking.ratio_tests), "loo": loo}


def judge(comparison: ComparisonResult[Any], replications: int, seed: int, progress: Progress) -> Ranking:
    """Test the fits against one another, and score their posteriors."""
    tests, caveats = ratio_tests(comparison, replications, seed, progress)
    if replications and not any(test.irregular for test in tests):
        message = (
            "There is nothing to bootstrap. That needs a model with regimes, or one without mean reversion "
            "or an extension beside a larger one, fitted by mle or em."
        )
        caveats.append(Caveat("nothing-to-bootstrap", FitWarning, message))
    elif 0 < replications < 19:
        message = "The bootstrap has too few replications to reject at the 5% level, which takes 19."
        caveats.append(Caveat("few-replications", FitWarning, message))
    progress("scoring", 0, 0)
    return Ranking(
        Evidence(comparison, tests, tuple(caveats), compare_posteriors(comparison.posteriors)), seed
    )
