"""A series' working parameters and its chain as PyMC's variables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ratefit.estimation.bayes.draws import per_draw, thinned_group
from ratefit.estimation.bayes.modes import caveats_of_modes, unvisited_maxima
from ratefit.estimation.bayes.variables import Variable, Variables
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.search import SearchResult
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point, Prior

#: Series drawn from the prior and from the posterior.
REPLICATIONS = 200


class SeriesVariables(Variables[Point]):
    problem: SeriesProblem
    observed_name = "later_rates"

    def __init__(self, problem: SeriesProblem) -> None:
        self.problem, self.observed = problem, problem.sample.end
        #: The working parameters in an order in which each that is tied comes after the others.
        tied = ~np.isnan(problem.constraints.fixed.continuous).all(axis=0)
        self.columns: list[int] = np.argsort(tied, kind="stable").tolist()
        self.variables = list(self._variables())

    def _variables(self) -> Iterator[Variable]:
        model, constraints = self.problem.model, self.problem.constraints
        fixed = constraints.fixed
        # Under a moving scale no parameter orders the regimes, and a limit on one would cut through the mode.
        unordered = model.ordered_by_sample or fixed.labels_regimes
        ordering = [] if unordered else [at for at in model.ordering if not fixed.mask[:, at].any()]
        for column in self.columns:
            p, held = model.working[column], fixed.mask[:, column]
            limits = constraints.lower[column], constraints.upper[column]
            # A positive variable's limits hardly matter to draws from its prior.
            variable = Variable(p.name, p.name, limits=limits, truncated=not p.positive)
            if not held.any() and model.switches[column]:
                yield variable._replace(
                    shape=held.shape, dims=("regime",), increasing=ordering[:1] == [column]
                )
            elif not held.any():
                yield variable
            elif not held.all():
                yield variable._replace(name=f"{p.name}_free", shape=(int((~held).sum()),))
        if self.problem.layout.estimates_transition:
            name, guess = model.transitions.variable, constraints.guess.transition
            if (sampled := model.transitions.to_sampled(guess)) is None:
                yield Variable(name, name, guess.shape, self.dims_of(name, guess.shape), rescaled=False)
            else:
                yield Variable(f"{name}_free", name, sampled.shape, rescaled=False)

    def default_priors(self) -> dict[str, Prior]:
        model, free = self.problem.model, {variable.parameter for variable in self.variables}
        defaults = model.priors(self.problem.sample, self.problem.guess.working_params[0])
        priors = {p.name: defaults[p.name] for p in model.working if p.name in free}
        if self.problem.layout.estimates_transition:
            priors[model.transitions.variable] = model.transitions.prior()
        return priors

    def identity(self) -> Any:
        problem, model, constraints = self.problem, self.problem.model, self.problem.constraints
        limited, held = (
            np.isfinite([constraints.lower, constraints.upper]),
            constraints.held | constraints.settled,
        )
        fixed = problem.fix, problem.fix and problem.sample.dt
        return [model.name, model.options, *fixed, limited, held, model.density, model.shift]

    def starts(self, best: Point, rng: np.random.Generator) -> dict[str, Floats]:
        problem, transitions = self.problem, self.problem.model.transitions
        if problem.layout.estimates_transition:
            best = Point(best.working_params, transitions.off_bounds(best.transition, len(problem.sample)))
        return self._values([problem.in_order(problem.layout.to_point(x)) for x in self.scattered(best, rng)])

    def _values(self, points: Sequence[Point]) -> dict[str, Floats]:
        model, (working_params, chains) = self.problem.model, Point.stack(points)
        values = {model.transitions.variable: chains}
        if model.transitions.to_sampled(chains[0]) is not None:
            values[f"{model.transitions.variable}_free"] = np.array(
                [*map(model.transitions.to_sampled, chains)]
            )
        for column, p in enumerate(model.working):
            values[p.name] = working_params[:, slice(None) if model.switches[column] else 0, column]
            values[f"{p.name}_free"] = working_params[
                :, ~self.problem.constraints.fixed.mask[:, column], column
            ]
        return values

    def points_of(self, group: Any) -> list[Point]:
        model, count = self.problem.model, group.sizes["chain"] * group.sizes["draw"]
        columns = [group[p.name].to_numpy().reshape(count, -1) for p in model.working]
        working_params = np.stack([np.broadcast_to(x, (count, model.regimes)) for x in columns], axis=-1)
        name, guess = model.transitions.variable, self.problem.guess.transition
        transitions = group[name].to_numpy() if name in group else guess
        transitions = np.broadcast_to(transitions.reshape(-1, *guess.shape), (count, *guess.shape))
        return [
            Point(np.array(v, float, order="C"), np.array(t, float, order="C"))
            for v, t in zip(working_params, transitions, strict=True)
        ]

    def prior_points(self, prior: Any) -> list[Point]:
        """The priors treat the regimes alike, so sorting a draw gives one from the ordered prior."""
        return [self.problem.in_order(point) for point in self.points_of(prior)]

    def relabelled(self, posterior: Any) -> Any:
        if not self.problem.model.ordered_by_sample or self.problem.constraints.fixed.labels_regimes:
            return posterior
        return self.assigned(posterior, self._values(self.prior_points(posterior)))

    def dims_of(self, name: str, shape: tuple[int, ...]) -> tuple[str, ...]:
        """An axis as long as the regimes is `regime`, or `to` if it is the second."""
        model = self.problem.model
        by_regime = not (model.transitions.varies and name == model.transitions.variable)
        return tuple(
            ("regime", "to")[axis] if by_regime and length == model.regimes else f"{name}_dim_{axis}"
            for axis, length in enumerate(shape)
        )

    def observation_groups(self, groups: Any, rng: np.random.Generator) -> dict[str, Any]:
        """A posterior series is a whole history from the first rate. A prior series takes each step from the
        observed rate before it, since a weak prior admits explosive paths that would overflow.
        """
        import xarray

        model, sample, steps = (
            self.problem.model,
            self.problem.sample,
            self.problem.rates.index[1:].to_numpy(),
        )
        prior, drawn = (
            thinned_group(groups[name], len(sample), REPLICATIONS) for name in ("prior", "posterior")
        )
        histories = model.simulate_histories(self.points_of(drawn), sample.start[0], sample.future, rng).rates
        from_prior = model.simulate_steps(self.points_of(prior), sample, rng)
        return {
            "observed_data": xarray.Dataset({"rate": ("step", sample.end)}, {"step": steps}),
            "log_likelihood": self.pointwise_group(groups["posterior"], "rate", step=steps),
            "posterior_predictive": per_draw(drawn, "rate", histories, step=steps),
            "prior_predictive": per_draw(prior, "rate", from_prior, step=steps),
        }

    def conclude(self, estimate: Estimate, found: SearchResult, points: list[Point]) -> Estimate:
        """The centre is the working values' medians, and the mean matrix, whose rows still sum to 1."""
        problem, (working_params, chains) = self.problem, Point.stack(points)
        medians = problem.constraints.fixed.apply(
            problem.model, np.median(working_params, axis=0), problem.sample.dt
        )
        estimate = replace(estimate, point=Point(medians, chains.mean(axis=0)))
        if found.unsupported:
            verdict = found.unsupported.message.split(". ")[0]
            message = f"{verdict}. So the priors, not the data, keep the regimes apart. Use fewer regimes."
            caveats = (found.unsupported._replace(message=message), *estimate.caveats)
            return replace(estimate, converged=False, caveats=caveats)
        if problem.model.regimes == 1:
            return estimate
        gaps = estimate.details["diagnostics"]["unvisited_maxima"] = unvisited_maxima(problem, found, points)
        return replace(estimate, caveats=estimate.caveats + caveats_of_modes(gaps))
