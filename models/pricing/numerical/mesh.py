"""Nodes along the rate, and derivatives and interpolation on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ratefit.models.arrays import Floats, Ints

#: A derivative uses up to this many neighbours on each side.
RADIUS = 3
_OFFSETS = np.delete(np.arange(-RADIUS, RADIUS + 1), RADIUS)


@dataclass(frozen=True, eq=False)
class Mesh:
    nodes: Floats

    @classmethod
    def stretched(
        cls, ends: tuple[float, float], foci: list[tuple[float, float, float]], spacing: float
    ) -> Self:
        """Even in the sum of weight * asinh((r - centre) / width) over foci (centre, width, weight)."""
        centres, widths, weights = np.array(foci).T

        def coordinate(rates: Floats) -> Floats:
            return np.asarray(np.arcsinh((rates[:, None] - centres) / widths) @ weights)

        span = np.arcsinh((np.array(ends)[:, None] - centres) / widths)
        table = np.sort(
            np.clip(centres + widths * np.sinh(np.linspace(span[0], span[1], 200)), *ends), axis=None
        )
        known = coordinate(table)
        wanted = np.linspace(known[0], known[-1], int(max(known[-1] - known[0], 8) / spacing) + 1)
        nodes = np.interp(wanted, known, table)
        for _ in range(3):
            nodes -= (coordinate(nodes) - wanted) / (
                np.hypot(nodes[:, None] - centres, widths) ** -1 @ weights
            )
        nodes[[0, -1]] = ends
        return cls(nodes)

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def central(self) -> tuple[Floats, Floats]:
        """Weights (node, offset) of the first and second derivatives. At the ends the second is zero."""
        return self._weights(RADIUS * 2)

    def upwind(self, drift: Floats) -> Floats:
        """Weights (regime, node, offset) of the first derivative, leaning to where the drift leads.

        That damps the ripples which central weights leave when there is little diffusion.
        """
        return np.where(drift[..., None] > 0, self._weights(-1)[0], self._weights(1)[0])

    def slopes(self, values: Floats) -> Floats:
        """The derivative along the first axis."""
        near = np.clip(np.arange(len(self))[:, None] + np.arange(-RADIUS, RADIUS + 1), 0, len(self) - 1)
        return np.asarray(np.einsum("no,no...->n...", self.central[0], values[near]))

    def interpolation(self, rates: Floats) -> tuple[Ints, Floats]:
        """The six nodes around each rate, and their Lagrange weights."""
        near = np.clip(np.searchsorted(self.nodes, rates) - 3, 0, len(self) - 6)[:, None] + np.arange(6)
        return near, lagrange_weights(self.nodes[near], rates)

    def interpolate(self, values: Floats, rates: Floats) -> Floats:
        near, weights = self.interpolation(rates)
        return np.asarray(np.einsum("ro,ro...->r...", weights, values[near]))

    def _weights(self, dropped_side: int) -> tuple[Floats, Floats]:
        at = np.arange(len(self))[:, None]
        radius = np.clip(np.minimum(at, len(self) - 1 - at), 1, RADIUS)
        used = (np.abs(_OFFSETS) <= radius) & (at + _OFFSETS >= 0) & (at + _OFFSETS < len(self))
        used &= (dropped_side * radius != _OFFSETS) | (radius == 1)
        gaps = np.where(used, self.nodes[np.clip(at + _OFFSETS, 0, len(self) - 1)] - self.nodes[at], 0)
        inverse = np.divide(1, gaps, out=np.zeros_like(gaps), where=used)
        others = inverse[:, None, :] * ~np.eye(len(_OFFSETS), dtype=bool)
        first = inverse / np.prod(1 - gaps[:, :, None] * others, axis=-1)
        second = -2 * first * others.sum(axis=-1)
        return _with_centre(first), _with_centre(second)


def _with_centre(weights: Floats) -> Floats:
    return np.hstack([weights[:, :RADIUS], -weights.sum(axis=1, keepdims=True), weights[:, RADIUS:]])


def lagrange_weights(nodes: Floats, points: Floats) -> Floats:
    """For each point, the weights (point, node) that interpolate from its own row of nodes."""
    same = np.eye(nodes.shape[1], dtype=bool)
    ratios = (points[:, None] - nodes)[:, None, :] / np.where(same, 1, nodes[:, :, None] - nodes[:, None, :])
    return np.asarray(np.prod(np.where(same, 1, ratios), axis=-1))
