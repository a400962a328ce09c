"""A panel model's working parameters as PyMC's variables, and its likelihood as a function of them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ratefit.estimation.bayes.variables import Variable, Variables
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.panels.estimate import passed_over
from ratefit.estimation.estimators.search import SearchResult
from ratefit.estimation.problem.panel import PanelProblem
from ratefit.models.arrays import Floats, Ints
from ratefit.models.differences import COMPLEX_STEP
from ratefit.models.interface.parameters import Point, Prior
from ratefit.models.panels.model import PanelSample

#: Of a posterior's draws, this many give the bands of forecasts, prices and premiums.
_KEPT_DRAWS = 400


class PanelVariables(Variables[Floats]):
    """The variables' values, end to end, are the layout's free coordinates in their own units."""

    problem: PanelProblem
    observed_name, needs_whitening = "observed_yields", True
    #: To the likelihood's operation it is a model with no compiled density.
    kernel, constants = None, ()

    def __init__(self, problem: PanelProblem) -> None:
        self.problem, self.observed = problem, problem.sample.filled
        self.variables = list(self._variables())
        ends = np.cumsum([int(np.prod(variable.shape)) for variable in self.variables])
        self._places = [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]
        known = problem.model.parameters
        self._transforms = [
            (at, known[v.parameter].transform)
            for v, at in zip(self.variables, self._places, strict=True)
            if v.parameter in known
        ]

    def _variables(self) -> Iterator[Variable]:
        model, layout, catalog = self.problem.model, self.problem.layout, self.problem.catalog
        for name, p in model.parameters.items():
            if (free := layout.free[model.slices[name]]).any():
                yield _variable(name, free, (p.dim,) if p.dim else (), (p.transform.least, p.transform.most))
        sampled, values = np.isin(range(len(catalog.names)), layout.sampled), layout.reference
        for name, marks in catalog.split(sampled.astype(float)).items():
            if (free := marks > 0).any():  # a signed quantity keeps the sign that it has at the maximum
                array, signs = model.reported[name], np.sign(model.named(values)[name][free])
                signed = (0.0 if signs.min() > 0 else -np.inf, 0.0 if signs.max() < 0 else np.inf)
                limits = {"signed": signed, "correlation": (-1.0, 1.0)}.get(array.support, (-np.inf, np.inf))
                yield _variable(name, free, array.dims, limits)

    def default_priors(self) -> dict[str, Prior]:
        known = self.problem.model.parameters
        return {v.parameter: known[v.parameter].prior if v.parameter in known else {} for v in self.variables}

    def identity(self) -> Any:
        model = self.problem.model
        return [model.name, self.problem.fix, model.maturities, model.dt, repr(model.parameters)]

    def _to_values(self, vectors: Floats) -> Floats:
        values = vectors.copy()
        for at, transform in self._transforms:
            values[..., at] = transform.value(vectors[..., at])
        return values

    def _to_vectors(self, values: Floats) -> Floats:
        vectors = values.copy()
        with np.errstate(all="ignore"):
            for at, transform in self._transforms:
                vectors[..., at] = transform.coordinate(values[..., at])
        return vectors

    def _by_name(self, vectors: Floats) -> dict[str, Floats]:
        values, places = self._to_values(vectors), zip(self.variables, self._places, strict=True)
        return {variable.name: values[:, at].reshape(-1, *variable.shape) for variable, at in places}

    def starts(self, best: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        return self._by_name(self.scattered(best, rng))

    def points_of(self, group: Any) -> list[Floats]:
        count = group.sizes["chain"] * group.sizes["draw"]
        values = np.hstack(
            [group[variable.name].to_numpy().reshape(count, -1) for variable in self.variables]
        )
        return [self.problem.layout.to_point(vector) for vector in self._to_vectors(values)]

    def relabelled(self, posterior: Any) -> Any:
        problem = self.problem
        if not problem.model.swaps_states:
            return posterior
        vectors = [problem.layout.to_vector(problem.in_order(point)) for point in self.points_of(posterior)]
        return self.assigned(posterior, self._by_name(np.array(vectors)))

    def dims_of(self, name: str, shape: tuple[int, ...]) -> tuple[str, ...]:
        return self.problem.model.reported[name].dims

    def observation_groups(self, groups: Any, rng: np.random.Generator) -> dict[str, Any]:
        import xarray

        panel = self.problem.data
        axes = {"date": panel.index.to_numpy(), "maturity": panel.maturities}
        return {
            "observed_data": xarray.Dataset({"yields": (tuple(axes), panel.values)}, axes),
            "log_likelihood": self.pointwise_group(groups["posterior"], "yields", date=axes["date"]),
        }

    def conclude(
        self, estimate: Estimate[Floats], found: SearchResult[Floats], points: list[Floats]
    ) -> Estimate[Floats]:
        """The centre is the coordinates' medians, or the best draw if those do not fit together."""
        problem, layout = self.problem, self.problem.layout
        kept = np.array(points)[
            np.linspace(0, len(points) - 1, min(_KEPT_DRAWS, len(points))).round().astype(int)
        ]
        centre = layout.to_point(np.median([layout.to_vector(point) for point in points], axis=0))
        logliks = np.array([problem.model.pointwise_loglik(x, problem.sample).sum() for x in (centre, *kept)])
        if not logliks[0] >= np.median(logliks):
            centre = kept[logliks[1:].argmax()]
        return replace(
            estimate, point=problem.in_order(centre), kept_draws=kept, notes=tuple(passed_over(found))
        )

    # The likelihood as PyTensor's operation calls it: the values are the one row of `working_params`.

    @property
    def fingerprint(self) -> bytes:
        layout = self.problem.layout
        arrays = layout.reference, layout.free, layout.sampled
        return b"".join([repr(self.identity()).encode(), *(array.tobytes() for array in arrays)])

    def bind(self, quoted: Floats, yields: Floats, gap_lengths: Ints, gap_index: Ints, dt: Floats) -> Any:
        maturities = self.problem.sample.maturities
        values = np.where(quoted, yields, np.nan).reshape(-1, len(maturities))
        return self, PanelSample(values, maturities, gap_lengths[gap_index], dt.item())

    def pointwise_loglik(self, values: Point, sample: PanelSample) -> Floats:
        point = self.problem.layout.to_point(self._to_vectors(values.working_params[0]))
        return self.problem.model.pointwise_loglik(point, sample)

    def loglik_and_gradient(self, values: Point, sample: PanelSample) -> tuple[float, Point]:
        layout, vector = self.problem.layout, self._to_vectors(values.working_params[0])
        loglik, gradient = -np.inf, np.zeros(len(vector))
        if np.isfinite(point := layout.to_point(vector)).all():
            with np.errstate(all="ignore"):
                value, grad_point = self.problem.model.loglik_and_gradient(point, sample)
                stepped: Any = vector + 1j * COMPLEX_STEP
                slopes = self._to_values(stepped).imag / COMPLEX_STEP
                carried = layout.gradient(vector, point, grad_point) / slopes
            if np.isfinite(value) and np.isfinite(carried).all():
                loglik, gradient = value, carried
        return loglik, Point(gradient[None], np.zeros((1, 1)))


def _variable(name: str, free: Any, dims: tuple[str, ...], limits: tuple[float, float]) -> Variable:
    if free.all():
        return Variable(name, name, free.shape if dims else (), dims, limits)
    return Variable(f"{name}_free", name, (int(free.sum()),), limits=limits, entries=free)
