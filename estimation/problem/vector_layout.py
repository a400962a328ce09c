"""The free coordinates of a panel model's vector, when any of its parameters may be fixed.

A fixed working parameter just leaves the search. Any other quantity, such as a correlation, is a function of
several coordinates: the one that moves it most is solved for, given the rest. A quantity with a prior of its
own displaces a coordinate in the same way, and joins the free ones at the end.
"""

import copy
from collections.abc import Collection, Mapping
from typing import Any, Self

import numpy as np
import scipy

from ratefit.estimation.caveats import listed
from ratefit.estimation.problem.quantities import Catalog
from ratefit.models.arrays import Flags, Floats, Ints
from ratefit.models.differences import central_points, central_slopes
from ratefit.models.errors import ModelError
from ratefit.models.panels.model import PanelModel
from ratefit.models.user_input import ROUNDED, check_names, read_numbers

_STEP_SIZE = 1e-6
#: As shares of what a quantity moves by over its coordinates' prior sds.
_SOLVED, _INDEPENDENT = 1e-8, 1e-6


class VectorLayout:
    def __init__(self, model: PanelModel, catalog: Catalog[Floats], fix: Mapping[str, Any]) -> None:
        """If `has_ties`, it serves only once `near` has chosen the coordinates to solve for."""
        self._model, self._catalog, self._fix = model, catalog, list(fix)
        check_names(model.name, fix, list(dict.fromkeys([*catalog.shapes, *model.parameters])))
        #: NaN where free: the vector's own fixed coordinates, and the catalog's fixed quantities.
        self._pinned, self.given = np.full(len(model.lower), np.nan), np.full(len(catalog.names), np.nan)
        for name, value in fix.items():
            self._read(name, value)
        #: The catalog's rows that are solved for: those fixed, and then those `sampled`.
        self._rows = np.flatnonzero(~np.isnan(self.given) & ~catalog.flags(model.parameters))
        self.sampled = self._solved = np.zeros(0, np.int64)
        self._sizes, self._reference = np.ones(len(catalog.names)), self._pinned
        self._bounds = np.array([model.lower, model.upper])
        self._choose_free()

    @property
    def has_ties(self) -> bool:
        return bool(len(self._rows))

    @property
    def pinned(self) -> Flags:
        """Which of the point's entries are themselves fixed."""
        return np.asarray(~np.isnan(self._pinned))

    def independent(self, typical: Floats, sampled: Collection[str] = ()) -> Self:
        """Without the ties that repeat others, as a symmetric matrix's do, and with the `sampled` ones."""
        layout, extra = copy.copy(self), np.flatnonzero(self._catalog.flags(sampled) & np.isnan(self.given))
        values, slopes = self._values_and_slopes(self._with_pinned(typical), ~self.pinned)
        slopes = slopes * self._model.prior_sd[~self.pinned]
        sizes = np.linalg.norm(slopes, axis=1)
        moving = sizes > _INDEPENDENT * np.abs(values)
        layout._sizes = np.where(moving, sizes, np.abs(values) + 1e-300)
        kept: list[int] = []
        for row in (*self._rows, *extra):
            trial = slopes[[*kept, row]] / layout._sizes[[*kept, row], None]
            if moving[row] and np.linalg.matrix_rank(trial, _INDEPENDENT) > len(kept):
                kept.append(row)
            elif row in extra:
                raise ModelError(
                    f"{self._catalog.names[row]} can have no prior of its own, since it is constant or "
                    "follows from what is fixed or has a prior already."
                )
        layout._rows, layout.sampled = np.array(kept, np.int64), extra
        return layout

    def near(self, point: Floats) -> Self:
        """The layout around the nearest point that has the fixed values, which is its `reference`."""
        layout, movable = copy.copy(self), ~self.pinned
        layout._reference = point = self._with_pinned(point)
        if len(rows := self._rows[: len(self._rows) - len(self.sampled)]):
            layout._reference = point = self._solve(point, movable, rows, self.given[rows])
        misses = np.abs(self._values(point[None])[0] - self.given) > ROUNDED * np.abs(self.given) + 1e-7
        if misses.any() or np.isnan(point).any():
            raise ModelError(
                f"No {self._model.name} has the fixed values of {listed(self._fix)}: they contradict one "
                "another, or pass one of the model's limits."
            )
        if self.has_ties:
            slopes = self._values_and_slopes(point, movable)[1][self._rows] * self._model.prior_sd[movable]
            order = scipy.linalg.qr(slopes / self._sizes[self._rows, None], pivoting=True)[2]
            layout._solved = np.flatnonzero(movable)[order[: len(self._rows)]]
        layout._choose_free()
        return layout

    def holding(self, flags: Flags, point: Floats) -> Self:
        """With both bounds of some coordinates at their values in `point`. They still count as estimated."""
        layout = copy.copy(self)
        layout._bounds = np.where(flags, point, self._bounds)
        layout._choose_free()
        return layout

    @property
    def reference(self) -> Floats:
        return self._reference.copy()

    def to_vector(self, point: Floats) -> Floats:
        sampled = self._values(point[None])[0, self.sampled] if len(self.sampled) else []
        return np.append(point[self.free], sampled)

    def to_point(self, vector: Floats) -> Floats:
        """NaN where no point has these coordinates and the fixed values."""
        point, (own, sampled) = self.reference, np.split(vector, [self.free.sum()])
        point[self.free] = own
        if not self.has_ties:
            return point
        targets = self.given.copy()
        targets[self.sampled] = sampled
        return self._solve(point, self._solved, self._rows, targets[self._rows])

    def jacobian(self, point: Floats) -> Floats:
        """The point's derivatives (entry, free coordinate), by the implicit function theorem."""
        jacobian = np.pad(np.eye(len(point))[:, self.free], ((0, 0), (0, len(self.sampled))))
        if self.has_ties:
            slopes = self._values_and_slopes(point, slice(None))[1][self._rows]
            wanted = np.hstack([-slopes[:, self.free], self._rows[:, None] == self.sampled])
            solvable = np.isfinite(slopes).all()
            jacobian[self._solved] = np.linalg.pinv(slopes[:, self._solved]) @ wanted if solvable else np.nan
        return jacobian

    def gradient(self, vector: Floats, point: Floats, grad_point: Floats) -> Floats:
        return grad_point @ self.jacobian(point) if self.has_ties else grad_point[self.free]

    def _read(self, name: str, value: Any) -> None:
        model, shapes = self._model, self._catalog.shapes
        numbers = read_numbers(f"The fixed {name}", value)
        shape = shapes[name] if name in shapes else model.value(model.prior_mean, name).shape
        if numbers.shape not in [(), shape]:
            array = f", or {' x '.join(map(str, shape))} of them with None for any that stay free"
            raise ModelError(f"The fixed {name} must be one number{array if shape else ''}.")
        numbers = np.broadcast_to(numbers, shape).ravel()
        self.given[self._catalog.flags([name])] = numbers if name in shapes else []
        if parameter := model.parameters.get(name):
            with np.errstate(all="ignore"):
                coordinates = model.part(self._pinned, name)[:] = parameter.transform.coordinate(numbers)
            if (np.isfinite(coordinates) != np.isfinite(numbers)).any():
                least, most = parameter.transform.least, parameter.transform.most
                below = f" and below {most:g}" if np.isfinite(most) else ""
                raise ModelError(f"The fixed {name} must be above {least:g}{below}.")

    def _choose_free(self) -> None:
        #: Which of the point's entries are free coordinates.
        self.free: Flags = ~self.pinned
        self.free[self._solved] = False
        unbounded = np.outer([-np.inf, np.inf], np.ones(len(self.sampled)))
        self.lower, self.upper = np.hstack([self._bounds[:, self.free], unbounded])
        self.size: int = len(self.lower)
        self.parameter_count: int = self.size - ("noise" not in self._catalog.shapes)

    def _with_pinned(self, point: Floats) -> Floats:
        return np.where(self.pinned, self._pinned, point)

    def _values(self, points: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                return self._catalog.evaluate_all(list(points))
        except ValueError:  # a trial so far out that a matrix is singular
            return np.full((len(points), len(self.given)), np.nan)

    def _values_and_slopes(self, point: Floats, along: Flags | Ints | slice) -> tuple[Floats, Floats]:
        values = self._values(
            np.vstack([point, central_points(point, _STEP_SIZE, np.eye(len(point))[along])])
        )
        return values[0], central_slopes(values[1:], _STEP_SIZE)

    def _solve(self, point: Floats, unknown: Flags | Ints, rows: Ints, targets: Floats) -> Floats:
        """Newton's shortest steps, in units of the prior sds, halved until they come closer."""
        point, units, closest, step = point.copy(), self._model.prior_sd[unknown], np.inf, np.zeros(1)
        for _ in range(100):
            values, slopes = self._values_and_slopes(point, unknown)
            misses, slopes = (targets - values[rows]) / self._sizes[rows], slopes[rows]
            if (distance := float(np.linalg.norm(misses))) < closest and np.isfinite(slopes).all():
                closest, step = distance, np.linalg.lstsq(slopes * units / self._sizes[rows, None], misses)[0]
                step /= max(1, np.abs(step).max())
                point[unknown] += step * units
                if distance < _SOLVED:
                    return point
            elif np.abs(step).max() > _SOLVED:
                step /= 2
                point[unknown] -= step * units
            else:
                break
        return np.full(len(point), np.nan)
