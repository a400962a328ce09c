"""Everything that is reported for a model, as one flat list: the rows of an estimates table."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.transitions import Reported
from ratefit.models.regimes.model import RegimeModel


class Quantity(NamedTuple):
    parameter: str
    #: Counted from 1: none for a plain model, one for a regime's value, two for a move between regimes.
    regimes: tuple[int, ...]
    #: Where it lives: "real", "signed" (never zero) or "probability". Intervals stay inside.
    support: str
    rate_like: bool

    @property
    def name(self) -> str:
        return self.parameter + (f"[{','.join(map(str, self.regimes))}]" if self.regimes else "")


class Catalog:
    def __init__(self, model: RegimeModel, dt: float) -> None:
        self._model, self._dt = model, dt
        by_regime = (model.regimes,) if model.regimes > 1 else ()
        declared = {p.name: p for p in model.parameters + model.working}
        arrays = {
            name: Reported("signed" if p.positive else "real", by_regime) for name, p in declared.items()
        }
        arrays |= model.transitions.reported
        self.shapes = {name: array.shape for name, array in arrays.items()}
        self.quantities = [
            Quantity(
                name, tuple(at + 1 for at in index), support, name in declared and declared[name].rate_like
            )
            for name, (support, shape) in arrays.items()
            for index in np.ndindex(shape)
        ]
        self.names = [quantity.name for quantity in self.quantities]

    def evaluate(self, point: Point) -> Floats:
        return np.asarray(self.evaluate_all([point])[0])

    def evaluate_all(self, points: Sequence[Point]) -> Floats:
        """(point, quantity)"""
        named = self._model.quantities(points, self._dt)
        return np.hstack([named[name].reshape(len(points), -1) for name in self.shapes])

    def join(self, named: dict[str, Floats]) -> Floats:
        """One flat vector from arrays by parameter. Those left out are 0."""
        return np.concatenate(
            [np.ravel(named.get(name, np.zeros(shape))) for name, shape in self.shapes.items()]
        )

    def split(self, flat: Floats) -> dict[str, Floats]:
        """Arrays by parameter, over any leading axes."""
        named, last = {}, 0
        for name, shape in self.shapes.items():
            first, last = last, last + math.prod(shape)
            named[name] = flat[..., first:last].reshape(flat.shape[:-1] + shape)
        return named
