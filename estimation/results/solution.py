"""A problem with its estimate, and what follows from the two: a fit as the rest of ratefit sees it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Self

import numpy as np

from ratefit.data.panel import YieldPanel
from ratefit.data.series import RateSeries
from ratefit.estimation.bayes.draws import Draws
from ratefit.estimation.caveats import Caveat, messages
from ratefit.estimation.estimators.estimate import Estimate, Run
from ratefit.estimation.estimators.regimes.search import UNSUPPORTED
from ratefit.estimation.problem.problem import Problem
from ratefit.models.arrays import Floats
from ratefit.models.interface.model import P


@dataclass(frozen=True, eq=False)
class Solution(Generic[P]):
    """Its arrays are shared, and must not be changed. The public results copy them for users."""

    problem: Problem[P]
    estimate: Estimate[P]
    run: Run
    #: Reasons to doubt the fit. Those about the data are the data's own `warnings`.
    caveats: tuple[Caveat, ...] = ()
    #: The solution on other data that the estimate was carried over from, if it was.
    source: Self | None = None

    def with_caveats(self, caveats: tuple[Caveat, ...]) -> Self:
        """A copy that keeps what has been computed so far."""
        copy = replace(self)
        vars(copy).update(vars(self), caveats=caveats)
        return copy

    def carried_to(self, data: RateSeries | YieldPanel) -> Self:
        """The same estimate on other data."""
        problem = self.problem.on_data(data)
        estimate = replace(self.estimate, point=problem.admitting(self.original.point), at_maximum=False)
        return replace(self, problem=problem, estimate=estimate, source=self.original)

    @property
    def original(self) -> Self:
        """The solution on the data that gave the estimate. Its errors and intervals are this one's too."""
        return self.source or self

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.problem.data.warnings, *messages(self.caveats))

    @property
    def supported(self) -> bool:
        """False if every maximum was degenerate, so that the sample does not support so many regimes."""
        return all(caveat.code != UNSUPPORTED for caveat in (*self.estimate.caveats, *self.caveats))

    @property
    def point(self) -> P:
        return self.estimate.point

    @cached_property
    def draws(self) -> Draws | None:
        return None if self.estimate.idata is None else Draws(self.problem, self.estimate.idata)

    @cached_property
    def values(self) -> Floats:
        """Every quantity of the problem's catalog."""
        return self.problem.catalog.evaluate(self.point)

    @property
    def named(self) -> dict[str, Floats]:
        """`values`, as an array for each parameter."""
        return self.problem.catalog.split(self.values)

    @cached_property
    def stderr(self) -> Floats:
        if self.draws:
            return np.where(np.isfinite(self.values), self.draws.stderr(), np.nan)
        for covariance in self.estimate.covariances.values():
            return np.asarray(np.sqrt(np.maximum(np.diag(covariance), 0)))
        return np.full(len(self.values), np.nan)

    @property
    def errors(self) -> str | None:
        """The kind of covariance behind `stderr`."""
        return "posterior" if self.draws else next(iter(self.estimate.covariances), None)

    @cached_property
    def pointwise(self) -> Floats:
        """Each observation's log density given the earlier ones."""
        return self.problem.model.pointwise_loglik(self.point, self.problem.sample)

    @property
    def scores(self) -> dict[str, float]:
        """`loglik`, `aic` and `bic`."""
        loglik, count = math.fsum(self.pointwise), self.problem.layout.parameter_count
        penalty = math.log(len(self.problem.sample))
        return {"loglik": loglik, "aic": 2 * count - 2 * loglik, "bic": penalty * count - 2 * loglik}
