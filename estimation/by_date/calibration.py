"""The best curve of a family for each date: a grid over its shapes, whose best local minima are then refined.

The coefficients are solved exactly at every shape, and all dates move together.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Flags, Floats, Ints
from ratefit.models.curves.bounded_squares import bounded_fits, grid_squares
from ratefit.models.curves.family import CurveFamily
from ratefit.models.differences import forward_jacobian

#: Grid points along each side, by the number of dimensions.
_SIDE = {1: 96, 2: 24}
_MINIMA, _BATCH, _MOST_STEPS = 12, 512, 60
_STEP_SIZE = 1e-6
#: A step that takes less than this from the root mean square error has arrived: 0.00001 bp.
_GAIN = 1e-9


class Calibration(NamedTuple):
    """A row for each date."""

    coefficients: Floats
    shapes: Floats
    squares: Floats
    stderr: Floats
    on_bound: Flags


class _Curves(NamedTuple):
    #: Zero where missing.
    yields: Floats
    #: The square roots of weights that sum to 1, so that a sum of squares is a mean.
    scales: Floats
    lower: Floats
    upper: Floats

    def rows(self, which: Ints) -> "_Curves":
        return _Curves(*(array[which] for array in self))


def calibrate(
    family: CurveFamily, maturities: Floats, yields: Floats, weights: Floats, progress: Progress
) -> Calibration:
    """Weighted least squares on each row of yields, which may have NaN."""
    yields = np.where(weights > 0, yields, np.nan)
    quoted = np.isfinite(yields) * weights
    scales = np.sqrt(quoted / quoted.sum(axis=1, keepdims=True))
    curves, batches = _Curves(np.nan_to_num(yields), scales, *family.bounds(yields)), []
    for first in range(0, len(yields), _BATCH):
        progress("fitting curves", first, len(yields))
        batch = curves.rows(np.arange(first, min(first + _BATCH, len(yields))))
        pieces = [_Search(family, piece, maturities).best(batch) for piece in range(family.pieces)]
        best = np.argmin([piece.squares for piece in pieces], axis=0)
        batches.append([np.array(field)[best, np.arange(len(best))] for field in zip(*pieces, strict=True)])
    return Calibration(*(np.concatenate(field) for field in zip(*batches, strict=True)))


class _Search(NamedTuple):
    family: CurveFamily
    piece: int
    maturities: Floats

    def best(self, curves: _Curves) -> Calibration:
        owners, starts = self._grid_minima(curves)
        places, squares = self._refine(starts, curves.rows(owners))
        order = np.lexsort((squares, owners))
        chosen = order[np.unique(owners[order], return_index=True)[1]]
        places, coefficients = places[chosen], self._fit(places[chosen], curves)[0]
        inside = (places > 0) & (places < 1) & ~np.array(self.family.fixed_shapes)
        free = np.hstack([(coefficients > curves.lower) & (coefficients < curves.upper), inside])
        stderr = self._stderr(np.hstack([coefficients, places]), free, curves.scales, squares[chosen])
        pinned = (curves.lower == curves.upper).sum(axis=1) + sum(self.family.fixed_shapes)
        shapes = self.family.shapes(places, self.piece)
        return Calibration(coefficients, shapes, squares[chosen], stderr, (~free).sum(axis=1) > pinned)

    def _loadings(self, places: Floats) -> Floats:
        shapes = self.family.shapes(places, self.piece)
        return np.ascontiguousarray(self.family.loadings(shapes, self.maturities))

    def _fit(self, places: Floats, curves: _Curves) -> tuple[Floats, Floats]:
        return bounded_fits(self._loadings(places), *curves)

    def _residuals(self, curves: _Curves, places: Floats) -> Floats:
        return self._fit(places, curves)[1]

    def _grid_minima(self, curves: _Curves) -> tuple[Ints, Floats]:
        """The lowest local minima on the grid: whose they are, and where."""
        dimensions, count = self.family.dimensions, len(curves.yields)
        sides = (_SIDE[dimensions],) * dimensions
        grid = np.indices(sides).reshape(dimensions, -1).T / (sides[0] - 1)
        loadings, squares = self._loadings(grid), np.empty((count, len(grid)))
        patterns, which = np.unique(curves.scales, axis=0, return_inverse=True)
        for at, scales in enumerate(patterns):
            rows, weighted = np.flatnonzero(which == at), loadings * scales**2
            moments = np.tensordot(curves.yields[rows], weighted, (1, 2))
            squares[rows] = grid_squares(
                weighted @ loadings.mT, moments, curves.lower[rows], curves.upper[rows]
            )
        # Neighbours along the axes only, so that a narrow diagonal trough has several starts.
        cross = ndimage.generate_binary_structure(dimensions, 1)[None]
        lowest = ndimage.minimum_filter(squares.reshape(count, *sides), footprint=cross, mode="nearest")
        squares[squares > lowest.reshape(count, -1)] = np.inf
        ranked = np.argpartition(squares, _MINIMA, axis=1)[:, :_MINIMA]
        owners, ranks = np.nonzero(np.isfinite(np.take_along_axis(squares, ranked, axis=1)))
        return owners, grid[ranked[owners, ranks]]

    def _refine(self, places: Floats, curves: _Curves) -> tuple[Floats, Floats]:
        """Levenberg and Marquardt's method inside the unit box."""
        residuals, unit = self._fit(places, curves)[1], np.eye(self.family.dimensions)
        squares, damping = (residuals**2).sum(axis=1), np.full(len(places), 1e-3)
        moving = np.arange(len(places))
        for _ in range(_MOST_STEPS):
            here, own, left = places[moving], curves.rows(moving), residuals[moving]
            slopes = forward_jacobian(partial(self._residuals, own), here, left, _STEP_SIZE)
            downhill = -np.einsum("cdm,cm->cd", slopes, left)
            free = ~(((here <= 0) & (downhill < 0)) | ((here >= 1) & (downhill > 0)))
            slopes *= free[..., None]
            curvature = slopes @ slopes.mT
            size = np.trace(curvature, axis1=1, axis2=2) + squares[moving] + 1e-30
            curvature += (damping[moving] * size)[:, None, None] * unit
            move = np.linalg.solve(curvature, (downhill * free)[..., None])[..., 0]
            trial = np.clip(here + move, 0, 1)
            tried = self._fit(trial, own)[1]
            reached = (tried**2).sum(axis=1)
            gain = np.sqrt(squares[moving]) - np.sqrt(reached)
            # A step that wins little of what was predicted overshot, and would zigzag for ever.
            predicted = (move * downhill).sum(axis=1)
            damping[moving] *= np.where(squares[moving] - reached > predicted / 4, 0.2, 8)
            damping[moving] = np.maximum(damping[moving], 1e-12)
            better = moving[gain > 0]
            places[better], residuals[better], squares[better] = (
                a[gain > 0] for a in (trial, tried, reached)
            )
            moving = moving[np.abs(gain) > _GAIN]
            if not len(moving):
                break
        return places, squares

    def _stderr(self, points: Floats, free: Flags, scales: Floats, squares: Floats) -> Floats:
        """Of nonlinear least squares, with whatever rests on a bound held there."""
        family, count = self.family, len(self.maturities)

        def outputs(points: Floats) -> Floats:
            coefficients, places = np.hsplit(points, [-family.dimensions])
            shapes = family.shapes(places, self.piece)
            fitted = family.yields(coefficients, shapes, self.maturities)
            return np.hstack([fitted * scales, family.params(coefficients, shapes)])

        slopes = forward_jacobian(outputs, points, outputs(points), 1e-8).mT
        by_yields, by_params = np.split(slopes * free[:, None], [count], axis=1)
        lengths = np.linalg.norm(by_yields, axis=1, keepdims=True) + 1e-300
        spread = by_params / lengths @ np.linalg.pinv(by_yields / lengths, rcond=1e-12)
        spare = (scales > 0).sum(axis=1) - free.sum(axis=1)
        with np.errstate(all="ignore"):
            stderr = np.linalg.norm(spread, axis=2) * np.sqrt(squares / spare)[:, None]
        return np.where(np.isfinite(stderr) & (stderr > 0), stderr, np.nan)
