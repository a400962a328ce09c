"""Everything that is reported for a model, as one flat list: the rows of an estimates table."""

import math
from collections.abc import Collection, Sequence
from typing import Any, Generic, NamedTuple

import numpy as np

from ratefit.models.arrays import Flags, Floats
from ratefit.models.interface.model import Model, P


class Quantity(NamedTuple):
    parameter: str
    #: Its place in its array, counted from 1: one regime or factor, or the two of a move or a pair.
    regimes: tuple[int, ...]
    #: Where it lives, as in `Reported`.
    support: str
    rate_like: bool
    #: The model's own labels for that place, if it has any.
    labels: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        place = ",".join(self.labels or map(str, self.regimes))
        return self.parameter + (f"[{place}]" if place else "")


class Catalog(Generic[P]):
    def __init__(self, model: Model[P, Any], dt: float, without: Collection[str] = ()) -> None:
        self._model, self._dt = model, dt
        arrays = {name: array for name, array in model.reported.items() if name not in without}
        self.shapes = {name: array.shape for name, array in arrays.items()}
        self.quantities = [
            Quantity(
                name,
                tuple(at + 1 for at in index),
                array.support,
                array.rate_like,
                tuple(_label(model.coords[dim][at]) for dim, at in zip(array.dims, index, strict=False)),
            )
            for name, array in arrays.items()
            for index in np.ndindex(array.shape)
        ]
        self.names = [quantity.name for quantity in self.quantities]

    def evaluate(self, point: P) -> Floats:
        return np.asarray(self.evaluate_all([point])[0])

    def evaluate_all(self, points: Sequence[P]) -> Floats:
        """(point, quantity)"""
        named = self._model.quantities(points, self._dt)
        return np.hstack([named[name].reshape(len(points), -1) for name in self.shapes])

    def flags(self, parameters: Collection[str]) -> Flags:
        """Which quantities belong to these parameters."""
        return np.array([quantity.parameter in parameters for quantity in self.quantities])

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


def _label(label: object) -> str:
    return f"{label:.4g}" if isinstance(label, float) else str(label)
