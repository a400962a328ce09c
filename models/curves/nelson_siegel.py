"""Nelson and Siegel's curve, and Svensson's with a second hump."""

from collections.abc import Collection

import numpy as np

from ratefit.models.arrays import Floats, compiled
from ratefit.models.curves.family import CurveFamily, between, coefficient_limit, shortest_yields
from ratefit.models.errors import ModelError

#: In years.
DECAY_BOUNDS = (0.05, 30.0)
#: The least ratio of Svensson's decay times. Any closer, the two humps cancel with huge coefficients.
APART = 1.2
CONSTRAINTS = ("positive-level", "short-end-equal", "short-end-below", "negative-curvature")


class NelsonSiegel(CurveFamily):
    """The coefficients are beta0 + beta1, beta0 and the humps', so that every constraint is a bound."""

    def __init__(
        self, humps: int, decay_bounds: tuple[float, float] = DECAY_BOUNDS, constraints: Collection[str] = ()
    ) -> None:
        self.name = "nelson-siegel" if humps == 1 else "svensson"
        self.pieces = self.dimensions = humps
        self.parameters = (*(f"beta{at}" for at in range(humps + 2)), *("tau1", "tau2")[:humps])
        self.equation = (
            f"y(t) = beta0 + beta1 L(t/tau1) + beta2 H(t/tau1){' + beta3 H(t/tau2)' * (humps - 1)}, "
            "with L(x) = (1 - exp(-x)) / x and H(x) = L(x) - exp(-x)"
        )
        self._least, self._most = decay_bounds
        if not 0 < self._least * APART ** (humps - 1) <= self._most < np.inf:
            apart = f", the second at least {APART} times the first" if humps > 1 else ""
            raise ModelError(
                f"The decay bounds must be two increasing positive times in years{apart}; "
                f"got {self._least:g} and {self._most:g}."
            )
        for name in constraints:
            if name not in CONSTRAINTS:
                raise ModelError(f"Unknown constraint {name!r}. Choose from {', '.join(CONSTRAINTS)}.")
        self._constraints = constraints
        self.fixed_shapes = (bool(np.isclose(self._least * APART ** (humps - 1), self._most, 1e-9)),) * humps
        self.fixed_count = sum(self.fixed_shapes)

    def shapes(self, places: Floats, piece: int) -> Floats:
        if self.dimensions == 1:
            return between(self._least, self._most, places)
        shorter = between(self._least, self._most / APART, places[:, 0])
        pair = np.column_stack([shorter, between(shorter * APART, self._most, places[:, 1])])
        return pair[:, ::-1] if piece else pair

    def loadings(self, shapes: Floats, maturities: Floats) -> Floats:
        return _loadings(np.array(shapes, float, order="C"), np.maximum(maturities, 1e-300))

    def bounds(self, yields: Floats) -> tuple[Floats, Floats]:
        upper = np.repeat(coefficient_limit(yields)[:, None], self.dimensions + 2, axis=1)
        lower, shortest = -upper, shortest_yields(yields)
        # No quote holds the curve before its first maturity, where a quick decay could send it anywhere.
        radius = np.maximum(np.nanmax(yields, axis=1) - np.nanmin(yields, axis=1), 0.02)
        lower[:, 0], upper[:, 0] = shortest - radius, shortest + radius
        if "short-end-equal" in self._constraints:
            lower[:, 0] = upper[:, 0] = shortest
        if "short-end-below" in self._constraints:
            upper[:, 0] = shortest
        if "positive-level" in self._constraints:
            lower[:, 1] = 0
        if "negative-curvature" in self._constraints:
            upper[:, 2] = 0
        return lower, upper

    def params(self, coefficients: Floats, shapes: Floats) -> Floats:
        short, level = coefficients[:, :2].T
        return np.column_stack([level, short - level, coefficients[:, 2:], shapes])


@compiled
def _loadings(decay_times: Floats, maturities: Floats) -> Floats:
    curves, humps = decay_times.shape
    loadings = np.empty((curves, humps + 2, len(maturities)))
    for curve in range(curves):
        for hump in range(humps):
            for at in range(len(maturities)):
                scaled = maturities[at] / decay_times[curve, hump]
                decayed = 1 - np.exp(-scaled) if scaled > 0.5 else -np.expm1(-scaled)  # exp is the faster
                slope = decayed / scaled
                loadings[curve, hump + 2, at] = slope + decayed - 1
                if hump == 0:
                    loadings[curve, 0, at], loadings[curve, 1, at] = slope, 1 - slope
    return loadings
