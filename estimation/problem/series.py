"""One model on one series, with its constraints: what every estimator is handed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from ratefit.data.series import RateSeries
from ratefit.estimation.likelihood.curvature import STEP_SIZE
from ratefit.estimation.problem.domain import check_domain
from ratefit.estimation.problem.fixed import check_shared, check_stationary, read_fixed, with_defaults
from ratefit.estimation.problem.layout import RegimeLayout
from ratefit.estimation.problem.problem import Problem, read_fix
from ratefit.estimation.problem.quantities import Catalog
from ratefit.estimation.problem.regressors import check_regressors, sample_with_regressors
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Flags, Floats
from ratefit.models.differences import central_points, central_slopes
from ratefit.models.interface.parameters import Held, Point, SearchSpace
from ratefit.models.interface.sample import Sample
from ratefit.models.regimes.hidden import weigh_scores
from ratefit.models.regimes.model import RegimeModel


def sample_of(rates: RateSeries, model: RegimeModel | None = None) -> Sample:
    """The steps between the rates, with the regressors of `model` if there is one."""
    sample = Sample.along(rates.values, rates.periods, rates.dt, rates.tick)
    return sample if model is None else sample_with_regressors(sample, rates, model)


def smallest_sd(rates: RateSeries, sample: Sample) -> float:
    """The floor under a period's sd, without which a pegged rate makes the likelihood unbounded.

    It is the sd of the rounding error. Unrounded rates need one too, since any two steps can be fitted
    exactly: a thousandth of their typical change, as a power of ten so that like series share one floor.
    """
    if rates.tick:
        return float(rates.tick / np.sqrt(12 * sample.gap_lengths[0]))
    return float(10 ** np.round(np.log10(sample.typical_change / 1000)))


class Constraints:
    """A model's bounds and fixed values, and the rough scale of its parameters. It holds no history."""

    def __init__(
        self,
        model: RegimeModel,
        rates: RateSeries,
        sample: Sample,
        fix: Mapping[str, Any],
        settled: Held | None = None,
    ) -> None:
        self.model, self.dt = model, rates.dt
        self.smallest_sd = smallest_sd(rates, sample)
        fix = with_defaults(model, fix, float(rates.values.min()))
        #: What the user, or the model by default, holds at one value in every regime.
        self.held = read_fixed(model, fix, self.dt).held(model)
        check_domain(model, rates, self.held)
        #: Estimates that the model makes itself, since gradients cannot. From here on they count as fixed.
        self.settled = dict(model.estimate_bounds(sample, self.held) if settled is None else settled)
        irregular = {p.name for p in model.parameters if not p.regular} - set(self.held)
        #: The estimated bounds and what depends on them, for which only a profile gives a sound interval.
        self.profiled = irregular and irregular | (set(model.needs_profile) - set(self.held))
        self.fixed = read_fixed(model, {**fix, **self.settled}, self.dt)
        held = self.held | self.settled
        guess = model.guess(sample, held)
        self.lower, self.upper = model.limits(sample, guess, self.smallest_sd, held)
        guess = np.clip(guess, self.lower, self.upper)
        check_shared(model, self.fixed, guess, self.dt)
        self._stationary_limits = model.stationary_limits(sample, held)
        if model.stationary:
            check_stationary(model, self.fixed, guess, self._stationary_limits, self.dt)
        self.layout = RegimeLayout(model, self.fixed, self.lower, self.upper, self.dt)
        self.layout.parameter_count += len(self.settled)
        positive = np.array([p.positive for p in model.working])
        uniform = model.transitions.from_matrix(np.full((model.regimes, model.regimes), 1 / model.regimes))
        self.guess = self.layout.constrain(Point(np.tile(guess, (model.regimes, 1)), uniform))
        scores = model.densities_and_scores(guess[None], sample)[1][:, 0]
        with np.errstate(over="ignore"):  # as it can, for a rate next to its bound
            information = np.fmin(np.mean((scores * np.where(positive, guess, 1)) ** 2, axis=0), 1e100)
        if model.regressors:  # a dummy has no score where its dates are fitted exactly, but it has curvature
            columns, terms, weights, _ = model.mean_equation(guess[None], sample)
            information[columns] = np.fmax(information[columns], 0.01 * np.mean(weights * terms**2, axis=0))
        estimates_matrix = self.layout.estimates_transition and model.transitions.is_matrix
        self.space = SearchSpace(
            positive, self.lower, self.upper, np.fmax(information, 1e-12), estimates_matrix
        )

    def allows(self, working_params: Floats) -> bool:
        return bool(((self.lower <= working_params) & (working_params <= self.upper)).all())

    def on_stationary_limits(self, point: Point) -> Flags:
        """Which values (regime, parameter) rest on a limit that only `stationary` sets."""
        values, (least, most) = point.working_params, self._stationary_limits
        reached = np.isclose(values, least, 1e-6, 1e-9) | np.isclose(values, most, 1e-6, 1e-9)
        return reached & self.layout.spread(self.layout.on_bounds(point))

    def scales(self, point: Point, sample: Sample, weights: Floats) -> Floats:
        """Each coordinate's standard error if the regimes were known: the optimisers' unit of length."""
        curvature = np.ones_like(point.working_params)
        weights, space = np.ascontiguousarray(weights), self.space

        def gradient(working_params: Floats) -> Floats:
            scores = self.model.densities_and_scores(working_params, sample)[1]
            return np.asarray(weigh_scores(weights, scores) * np.where(space.positive, working_params, 1))

        with np.errstate(all="ignore"):  # a start may be so wild that its scores overflow
            here = gradient(point.working_params)
            for column in np.flatnonzero(~self.fixed.mask.all(axis=0)):
                working_params, step_size = (
                    point.working_params.copy(),
                    2e-4 / np.sqrt(space.information[column]),
                )
                working_params[:, column] += step_size * (
                    working_params[:, column] if space.positive[column] else 1
                )
                second = np.abs(gradient(working_params) - here)[:, column] / step_size
                curvature[:, column] = np.where(np.isfinite(second), second, 0) + space.information[column]
        of_chain = self.model.transitions.information(point.transition, weights.sum(axis=0))
        return np.asarray(self.layout.collect(curvature, of_chain) ** -0.5)


class SeriesProblem(Problem[Point]):
    """The likelihood is given the first rate. The regime searches use the whole `RegimeModel` through it."""

    data: RateSeries
    model: RegimeModel
    sample: Sample
    layout: RegimeLayout

    def __init__(
        self,
        rates: RateSeries,
        model: RegimeModel,
        fix: Mapping[str, Any] | None = None,
        settled: Held | None = None,
    ) -> None:
        self.data = self.rates = rates
        self.sample = sample_of(rates, model)
        check_regressors(model, self.sample)
        model = model.standardized(self.sample.start, self.sample)
        fix = read_fix(fix)
        self.model = model = model.holding(fix, rates.dt).centred(float(self.sample.start.mean()))
        self.constraints = Constraints(model, rates, self.sample, fix, settled)
        self.fix = to_json(fix)
        self.layout = self.constraints.layout
        self.catalog = Catalog(model, rates.dt)
        self._last_scales = b"", np.empty(0)

    def with_model(self, model: RegimeModel) -> "SeriesProblem":
        """The same rates and fixed values under a variant of the model."""
        return SeriesProblem(self.rates, model, self.fix, self.constraints.settled)

    def on_data(self, data: RateSeries, refit_from: Point | None = None) -> Self:
        if refit_from is None:
            return type(self)(data, self.model, self.fix, self.constraints.settled)
        problem = type(self)(data, self.model.unstandardized(), self.fix)
        problem.earlier = problem.layout.constrain(refit_from)
        return problem

    def admitting(self, point: Point) -> Point:
        return self.model.admitting(point, self.sample.extremes[0], self.fix)

    @property
    def guess(self) -> Point:
        return self.constraints.guess

    def starts(self, seed: int, count: int | None, maxima: Sequence[Point]) -> Iterator[Point]:
        """For one regime: the model's guess, and any others that it asks for on seeing that maximum."""
        yield self.guess
        for row in self.model.other_guesses(self.sample, self.constraints.held, maxima[0].working_params[0]):
            yield self.layout.constrain(Point(row[None], self.guess.transition))

    def scales(self, point: Point) -> Floats:
        """The last are kept, since the standard errors ask for them where the optimiser has just ended."""
        key, (known, scales) = point.working_params.tobytes() + point.transition.tobytes(), self._last_scales
        if key != known:
            scales = self.constraints.scales(
                point, self.sample, self.model.smoothed_probs(point, self.sample)
            )
            self._last_scales = key, scales
        return scales.copy()

    def on_bounds(self, point: Point) -> Flags:
        """Which values (regime, parameter) rest on a bound."""
        return self.layout.spread(self.layout.on_bounds(point))

    def unseen_moves(self, point: Point) -> Flags:
        """Which transition probabilities (from, to) are estimated at zero."""
        if not self.layout.estimates_transition:
            return np.zeros((self.model.regimes,) * 2, bool)
        return self.model.transitions.unseen_moves(point.transition, int(self.sample.periods.sum()))

    def held(self, point: Point) -> Flags:
        held = self.layout.on_bounds(point)
        if not self.layout.estimates_transition:
            return held
        of_chain = self.model.transitions.held_coordinates(point.transition, int(self.sample.periods.sum()))
        return np.concatenate([held, of_chain])

    def quantity_jacobian(self, point: Point, axes: Floats) -> Floats:
        layout, catalog, constraints, model = self.layout, self.catalog, self.constraints, self.model
        moved = central_points(layout.to_vector(point), STEP_SIZE, axes)
        with np.errstate(invalid="ignore"):
            slopes = central_slopes(
                catalog.evaluate_all([point, *map(layout.to_point, moved)])[1:], STEP_SIZE
            )
        limited = self.unseen_moves(point) | model.transitions.saturated_moves(point.transition)
        pinned, bound = {model.transitions.moves: limited.astype(float)}, self.on_bounds(point)
        # An error that takes the settled values as known would be far too small for what depends on them.
        understated, fixed = constraints.profiled if constraints.settled else set(), constraints.fixed
        for form, given in ((model.parameters, fixed.continuous), (model.working, fixed.working)):
            for p, column in zip(form, (bound | ~np.isnan(given)).T, strict=True):
                irregular = not p.regular or p.name in understated
                pinned[p.name] = np.maximum(column | irregular, pinned.get(p.name, 0.0))
        slopes[(catalog.join(pinned) > 0) | ~slopes.any(axis=1) | ~np.isfinite(slopes).all(axis=1)] = np.nan
        return slopes

    def in_order(self, point: Point) -> Point:
        return point if self.constraints.fixed.labels_regimes else self.model.in_order(point, self.sample)
