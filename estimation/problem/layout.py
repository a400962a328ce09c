"""Between a model's parameters and the vector of free coordinates that optimisers move.

Positive parameters enter by their logs. The transitions' own coordinates come last.
"""

import numpy as np

from ratefit.estimation.problem.fixed import Fixed
from ratefit.models.arrays import Flags, Floats
from ratefit.models.differences import central_points, central_slopes
from ratefit.models.interface.parameters import Point
from ratefit.models.regimes.model import RegimeModel


class RegimeLayout:
    def __init__(self, model: RegimeModel, fixed: Fixed, lower: Floats, upper: Floats, dt: float) -> None:
        self._model, self._fixed, self._dt = model, fixed, dt
        self._transitions = model.transitions
        self._free = ~fixed.mask
        regimes, parameters = self._free.shape
        rows, columns = np.indices((regimes, parameters))
        owner = columns * regimes + np.where(model.switches, rows, 0)
        #: Each free value's coordinate, and one value for each coordinate.
        _, self._first, self._coordinate = np.unique(
            owner[self._free], return_index=True, return_inverse=True
        )
        self._columns = columns[self._free][self._first]
        self._logged = np.array([p.positive for p in model.working])[self._columns]
        #: Whether a fixed parameter, such as theta, ties its working value to the others.
        self.has_ties = not np.isnan(fixed.continuous).all()
        self._transition = fixed.transition

        self.value_count = len(self._first)
        #: The number of parameters that AIC and BIC charge for.
        self.parameter_count: int = self.value_count
        self.lower, self.upper = self._encode(lower[self._columns]), self._encode(upper[self._columns])
        if self.estimates_transition:
            self.parameter_count += self._transitions.parameter_count
            self.lower = np.concatenate([self.lower, self._transitions.bounds[0]])
            self.upper = np.concatenate([self.upper, self._transitions.bounds[1]])
        self.size = len(self.lower)
        sizes = np.array([1.0 if p.positive else p.size for p in model.working])
        self._step_sizes = 1e-7 * sizes[self._columns]
        #: (regime, parameter): each value's coordinate, or -1 if it is fixed.
        self.owners = np.full(self._free.shape, -1, np.int64)
        self.owners[self._free] = self._coordinate

    @property
    def estimates_transition(self) -> bool:
        return self._transition is None

    def to_vector(self, point: Point) -> Floats:
        values = self._encode(point.working_params[self._free][self._first])
        if not self.estimates_transition:
            return values
        return np.concatenate([values, self._transitions.to_coordinates(point.transition)])

    def to_point(self, vector: Floats) -> Point:
        transition = self._transition
        if transition is None:
            transition = self._transitions.from_coordinates(vector[self.value_count :])
        return Point(self._values(vector[: self.value_count]), transition)

    def clip(self, vector: Floats) -> Floats:
        return np.asarray(np.clip(vector, self.lower, self.upper))

    def constrain(self, point: Point) -> Point:
        """A point that obeys the bounds and the fixed and shared values."""
        return self.to_point(self.clip(self.to_vector(point)))

    def on_bounds(self, point: Point) -> Flags:
        """Which of the values' coordinates rest on a bound."""
        vector = self.to_vector(point)
        return np.asarray(
            np.minimum(vector - self.lower, self.upper - vector)[: self.value_count] < self._step_sizes
        )

    def gradient(self, vector: Floats, point: Point, grad_point: Point) -> Floats:
        """Carry a gradient in the parameters at `point` to the free coordinates."""
        coordinates = vector[: self.value_count]
        if self.has_ties:
            moved = central_points(coordinates, 1.0, np.diag(self._step_sizes))
            slopes = central_slopes(self._values(moved), self._step_sizes)
            grad_working = np.tensordot(grad_point.working_params, slopes)
        else:
            grad_working = self._gather(grad_point.working_params) * np.exp(coordinates * self._logged)
        if not self.estimates_transition:
            return np.asarray(grad_working)
        grad_chain = self._transitions.coordinate_gradient(point.transition, grad_point.transition)
        return np.asarray(np.concatenate([grad_working, grad_chain]))

    def collect(self, by_value: Floats, by_transition: Floats) -> Floats:
        """Add up a figure over the parameters that each coordinate moves."""
        if not self.estimates_transition:
            return self._gather(by_value)
        return np.concatenate([self._gather(by_value), by_transition])

    def spread(self, flags: Flags) -> Flags:
        """Flags on coordinates, as flags (regime, parameter) on the values that they move."""
        result = np.zeros_like(self._free)
        result[self._free] = flags[self._coordinate]
        return result

    def _gather(self, by_value: Floats) -> Floats:
        return np.asarray(np.bincount(self._coordinate, by_value[self._free], self.value_count), float)

    def _encode(self, values: Floats) -> Floats:
        return np.log(values, out=values.copy(), where=self._logged)

    def _values(self, coordinates: Floats) -> Floats:
        """For one vector's coordinates of the values, or for a stack of them."""
        decoded = np.exp(coordinates, out=coordinates.copy(), where=self._logged)
        values = np.zeros(coordinates.shape[:-1] + self._free.shape)
        values[..., self._free] = decoded[..., self._coordinate]
        return self._fixed.apply(self._model, values, self._dt)
