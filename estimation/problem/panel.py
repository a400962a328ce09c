"""One model on a panel of yields."""

import copy
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ratefit.data.errors import DataError
from ratefit.data.panel import YieldPanel
from ratefit.estimation.likelihood.curvature import STEP_SIZE
from ratefit.estimation.likelihood.scoring import maximize_by_scoring
from ratefit.estimation.problem.problem import Problem, read_fix
from ratefit.estimation.problem.quantities import Catalog
from ratefit.estimation.problem.vector_layout import VectorLayout
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Flags, Floats
from ratefit.models.differences import central_points, central_slopes
from ratefit.models.errors import ModelError
from ratefit.models.panels.model import PanelModel, PanelSample, Scoring, SupportsScoring, score_safely

_STEP_SIZE, _ON_BOUND = 1e-5, 1e-4


def panel_sample(panel: YieldPanel) -> PanelSample:
    """The panel as a model sees it."""
    return PanelSample(panel.values, panel.maturities, panel.periods, panel.dt)


class PanelProblem(Problem[Floats]):
    """A point is the model's whole vector. The likelihood includes the first date."""

    data: YieldPanel
    model: PanelModel
    sample: PanelSample

    def __init__(
        self, panel: YieldPanel, model: PanelModel, fix: Any = None, likelihood: bool = True
    ) -> None:
        """Without `likelihood` the states are fitted by least squares, which leaves the noise out."""
        self.data, self.model, self.sample, self.likelihood = panel, model, panel_sample(panel), likelihood
        usable = int((self.sample.quoted.sum(axis=1) >= len(model.state_names)).sum())
        if likelihood and usable < model.fewest_dates:
            raise DataError(
                f"{model.name} learns from how the curve moves, so it needs {model.fewest_dates} dates or "
                f"more, each with as many yields as the model has states. There are {usable}."
            )
        self.catalog = Catalog(model, panel.dt, without=() if likelihood else ("noise",))
        given = {name: value for name, value in read_fix(fix).items() if value is not None}
        if "noise" in given and not likelihood:
            raise ModelError("Least squares has no noise to fix. Fit by mle, or leave it out.")
        self.fix, self.usual_errors = to_json(given), model.usual_errors
        self.layout: VectorLayout = VectorLayout(model, self.catalog, given)
        if self.layout.has_ties:
            self.layout = self.layout.independent(self._typical)
        if given:
            self.layout = self.layout.near(self._typical)

    @cached_property
    def _typical(self) -> Floats:
        return self.model.start(self.sample, np.random.default_rng(0)).vector

    @property
    def guess(self) -> Floats:
        return self.layout.near(self._typical).reference

    def near(self, point: Floats, sampled: Collection[str] = ()) -> Self:
        """With the coordinates that suit that neighbourhood, and the `sampled` quantities among them."""
        layout = self.layout.independent(self._typical, sampled) if sampled else self.layout
        return self.with_layout(layout.near(point) if layout.has_ties else layout)

    def holding(self, names: Sequence[str], point: Floats) -> Self:
        """With some working parameters held at their values in `point`."""
        return self.with_layout(self.layout.holding(self.model.flags(names), point))

    def starts(self, seed: int, count: int | None, maxima: Sequence[Floats]) -> Iterator[Floats]:
        for rng in np.random.default_rng(seed).spawn(count or self.model.usual_starts):
            yield self.draw_start(rng)

    def draw_start(self, rng: np.random.Generator) -> Floats:
        """The model's own, moved to the fixed values."""
        point, members = self.model.start(self.sample, rng)
        if self.fix:
            drawn, point = point, self.layout.reference
            with suppress(ModelError):
                point = self.layout.near(drawn).reference
        if members is None or not isinstance(self.model, SupportsScoring):
            return point
        return self.score_from(point, partial(self.model.score_squares, members=members), steps=60)[0]

    def score_from(
        self, start: Floats, score: Callable[[Floats, PanelSample], Scoring], steps: int = 800
    ) -> tuple[Floats, list[float], bool]:
        """Fisher's scoring over the free coordinates: where it ended, its trace, and whether it arrived."""
        layout = self.near(start).layout

        def in_coordinates(vector: Floats) -> Scoring:
            value, gradient, curvature = score(point := layout.to_point(vector), self.sample)
            jacobian = layout.jacobian(point)
            return value, gradient @ jacobian, jacobian.T @ curvature @ jacobian

        bounds, safely = (layout.lower, layout.upper), partial(score_safely, in_coordinates)
        vector, trace, finished = maximize_by_scoring(safely, layout.to_vector(start), bounds, steps)
        return layout.to_point(vector), trace, finished

    def scales(self, point: Floats) -> Floats:
        layout, loglik = self.layout, partial(self.model.pointwise_loglik, sample=self.sample)
        axes = layout.jacobian(point).T
        lengths = np.linalg.norm(axes, axis=1)  # a sampled quantity has its own units
        trials = central_points(point, _STEP_SIZE, axes / lengths[:, None])
        pointwise = np.array([loglik(trial) for trial in trials])
        information = (central_slopes(pointwise, _STEP_SIZE) ** 2).sum(axis=0)
        if self.model.even.any():  # at zero their scores vanish, so the curvature stands in
            ups, downs = np.split(pointwise.sum(axis=1) - loglik(point).sum(), 2)
            with np.errstate(invalid="ignore"):
                curvature = (axes @ self.model.even != 0) * np.abs(ups + downs) / _STEP_SIZE**2
            information = np.fmax(information, curvature)
        return np.asarray((1 + np.nan_to_num(information, posinf=0)) ** -0.5 / lengths)

    def held(self, point: Floats) -> Flags:
        vector = self.layout.to_vector(point)
        return np.asarray(np.minimum(vector - self.layout.lower, self.layout.upper - vector) <= _ON_BOUND)

    def points_around(self, point: Floats, axes: Floats) -> list[Floats]:
        """Where central differences along the axes are taken, each in order."""
        moved = central_points(self.layout.to_vector(point), STEP_SIZE, axes)
        return [self.in_order(self.layout.to_point(vector)) for vector in moved]

    def quantity_jacobian(self, point: Floats, axes: Floats) -> Floats:
        values = self.catalog.evaluate_all([self.in_order(point), *self.points_around(point, axes)])
        slopes = central_slopes(values[1:], STEP_SIZE)
        moving = np.linalg.norm(slopes, axis=1) > 1e-8 * np.abs(values[0]) + 1e-12
        return np.where((moving & np.isnan(self.layout.given))[:, None], slopes, np.nan)

    def in_order(self, point: Floats) -> Floats:
        ordered = self.model.in_order(point, self.sample)
        if not self.fix:
            return ordered
        fixed = [self._fixed_values(each) for each in (point, ordered)]
        return ordered if np.allclose(fixed[0], fixed[1], 1e-6, 1e-12) else point

    def is_spurious(self, point: Floats) -> bool:
        return self.model.is_spurious(point, self.sample)

    def on_data(self, data: YieldPanel, refit_from: Floats | None = None) -> Self:
        problem = type(self)(data, self.model, self.fix, self.likelihood)
        problem.earlier = refit_from
        return problem

    def _fixed_values(self, point: Floats) -> Floats:
        working = np.abs(point[self.layout.pinned])
        return np.append(working, self.catalog.evaluate(point)[~np.isnan(self.layout.given)])

    def with_layout(self, layout: VectorLayout) -> Self:
        """The same problem in other coordinates."""
        problem = copy.copy(self)
        problem.layout = layout
        return problem
