"""Starting points for the search, each from a guess at which steps belong to which regime."""

from collections.abc import Callable

import numpy as np

from ratefit.estimation.estimators.optimize import maximize_weighted
from ratefit.estimation.estimators.regimes import em, gradient_em
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point


class Starts:
    def __init__(self, problem: SeriesProblem, rng: np.random.Generator, balanced: bool = False) -> None:
        """If `balanced`, no regime starts small."""
        self._problem, self._rng, self._balanced = problem, rng, balanced
        self._sums_of = em.weighted_sums(problem) if em.has_closed_form(problem) else None
        by_scoring = self._sums_of is None and gradient_em.applies(problem)
        self._scoring = gradient_em.GradientEM(problem) if by_scoring else None
        # For what they share, a second pass weights the regimes by their own sd.
        self._passes = 1 if problem.model.switches.all() else 2
        sample, self._staying = problem.sample, np.eye(problem.model.regimes)
        self._change = (sample.end - sample.start) / np.sqrt(sample.periods)
        self._ones, self._mean_length = np.ones(len(sample)), sample.periods.mean()
        self._level = sample.start - sample.start.mean()

    def fresh(self) -> Point:
        """Split the whole sample, again and again, along features that regimes tend to differ in."""
        weights = np.ones((len(self._change), 1))
        while weights.shape[1] < self._problem.model.regimes:
            weights = self._split(weights)
        return self._from_weights(weights)

    def near(self, point: Point) -> Point:
        """Keep most of a good solution: drop one regime and spend it on splitting another."""
        regimes = len(point.working_params)
        dropped = self._rng.integers(regimes)
        if regimes == 2:  # the one that is kept takes every step
            return self.fresh()
        model, sample = self._problem.model, self._problem.sample
        densities, smoothed = (
            model.log_densities(point.working_params, sample),
            model.smoothed_probs(point, sample),
        )
        kept, densities = (array[:, np.arange(regimes) != dropped] for array in (smoothed, densities))
        kept[np.arange(len(kept)), densities.argmax(axis=1)] += smoothed[:, dropped]
        return self._from_weights(self._split(kept))

    def _split(self, weights: Floats) -> Floats:
        rng = self._rng
        sizes = np.sqrt(self._ones @ weights)
        regime = sizes.cumsum().searchsorted(sizes.sum() * rng.random())
        size = sizes[regime] ** 2
        # Small regimes matter: some of the best hold a few crisis months, or one peg.
        if self._balanced:
            signal, wanted = self._signal(), size * rng.uniform(0.2, 0.5)
        elif rng.random() < 0.3:
            signal, wanted = self._change, float(rng.integers(1, 6))
        else:
            signal = self._signal()
            wanted = (size / 2) ** rng.random() if rng.random() < 0.4 else size * rng.random() / 2
        order = (signal * (-1, 1)[rng.integers(2)]).argsort(kind="stable")
        held = weights[:, regime].take(order).cumsum()
        taken = order[: held.searchsorted(min(wanted - 0.5, size / 2)) + 1]
        split = np.zeros((len(weights), weights.shape[1] + 1))
        split[:, :-1] = weights
        split[taken, -1], split[taken, regime] = weights[taken, regime], 0.0
        return split

    def _signal(self) -> Floats:
        """One number for each step, to sort the steps by."""
        rng, change, count = self._rng, self._change, len(self._change)
        signals: dict[str, list[Callable[[], Floats]]] = {
            "volatility": [lambda: np.abs(change)] * 3,
            "level": [lambda: change],
            "speed": [lambda: change * self._level, lambda: change],
        }
        choices = [signal for part in self._problem.model.parts for signal in signals[part]]
        choices += [lambda: self._level, lambda: np.abs(np.arange(count) - rng.uniform(0, count))]
        window = 1 if rng.random() < 0.3 else int(np.exp(rng.uniform(0, np.log(max(count / 10, 2)))))
        return _moving_average(choices[rng.integers(len(choices))](), window)

    def _from_weights(self, weights: Floats) -> Point:
        problem, constraints = self._problem, self._problem.constraints
        regimes = problem.model.regimes
        weights = weights.take(self._rng.permutation(regimes), axis=1)  # fixed values may belong to any
        point = constraints.guess
        if self._scoring is not None:
            values = self._scoring.fit_weighted(weights)
        elif self._sums_of is None:
            values = maximize_weighted(constraints, point, problem.sample, weights)
        else:
            statistics, sums = em.sufficient_statistics(problem.model), self._sums_of(weights)[0]
            values = point.working_params
            for _ in range(self._passes):
                values = statistics.maximize(
                    sums, values, problem.model.switches, constraints.lower, constraints.upper
                )
        jumps = weights[:-1].T @ weights[1:] + 1 / regimes
        jumps += self._staying * jumps.sum(axis=1) * (0, 0, 1, 5)[self._rng.integers(4)]
        per_step = jumps / jumps.sum(axis=1, keepdims=True)
        transition = self._staying + (per_step - self._staying) / self._mean_length
        transition = problem.model.transitions.from_matrix(transition)
        if constraints.space.estimates_matrix and constraints.allows(values):
            return Point(values, transition)
        return problem.layout.constrain(Point(values, transition))


def _moving_average(values: Floats, window: int) -> Floats:
    """Centred, with the ends reflected. SciPy's own takes longer to import than a search takes to run."""
    if window == 1:
        return values
    before, after = window // 2, (window - 1) // 2
    totals = np.concatenate([[0], values[:before][::-1], values, values[::-1][:after]]).cumsum()
    return np.asarray((totals[window:] - totals[:-window]) / window)
