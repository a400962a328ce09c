"""Payoffs on a row of nodes, averaged so that a kink or a jump between two of them counts in full."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ratefit.models.arrays import Floats
from ratefit.models.pricing.pricer import Payoff, Strike

#: A payoff is taken at this many points between two nodes, and this many again where it kinks or jumps.
_POINTS, _CLOSER = 16, 1024
_MOST_ROUGH = 200
#: The payoff is not asked for at nodes with less than this share of the value, where prices can be absurd.
_NEGLIGIBLE = 1e-15


def expected_payoffs(weights: Floats, prices: Floats, payoff: Payoff) -> Floats:
    """The sums (row, claim) over the nodes of weights (row, node) times payoffs of prices (node, claim)."""
    if isinstance(payoff, Strike):
        return weights @ positive_part(payoff.gains(prices))
    return np.column_stack([_expected(weights, column, payoff) for column in prices.T])


def _expected(weights: Floats, prices: Floats, payoff: Payoff) -> Floats:
    sizes = np.abs(weights).max(axis=0) * (1 + np.abs(prices))
    if not np.isfinite(sizes).all():
        return np.full(len(weights), np.nan)
    first, last = np.flatnonzero(sizes >= _NEGLIGIBLE * sizes.max())[[0, -1]]
    weights, prices = weights[:, first : last + 1], prices[first : last + 1]
    weights = _between_nodes(np.pad(weights, [(0, 0), (3, 3)])) / _POINTS
    prices = np.clip(_between_nodes(np.pad(prices, 3, mode="edge")), prices.min(), prices.max())
    paid = payoff(prices)

    changes = np.diff(paid)
    bends = np.abs(np.diff(changes))
    bends[bends < 0.05 * (np.abs(changes[1:]) + np.abs(changes[:-1]))] = 0
    bends *= np.abs(weights[:, 1:-1]).max(axis=0)
    rough = 1 + np.argsort(-bends)[: min(np.count_nonzero(bends), _MOST_ROUGH)]
    if len(rough):
        places = rough[:, None] + (np.arange(_CLOSER) + 0.5) / _CLOSER - 0.5
        closer = np.interp(places, np.arange(len(prices)), prices)
        paid[rough] = payoff(closer).mean(axis=1)
    return np.asarray(weights @ paid)


def _between_nodes(values: Floats) -> Floats:
    """Cubic interpolation along the last axis, in every cell that has a neighbour on both sides."""
    return np.asarray(sliding_window_view(values, 4, axis=-1) @ _WITHIN).reshape(*values.shape[:-1], -1)


def positive_part(values: Floats) -> Floats:
    """max(values, 0) along the first axis, averaged around each kink.

    Without the averaging, a price jumps about as the kink moves between nodes, and converges slowly.
    The cubic interpolation kernel leaves smooth functions alone to fourth order.
    """
    flat = values.reshape(len(values), -1)
    payoff = np.maximum(flat, 0)
    cells, columns = np.nonzero((flat[:-1] > 0) != (flat[1:] > 0))
    inside = (cells >= 4) & (cells < len(flat) - 5)
    cells, columns = cells[inside], columns[inside]
    # The values at nodes -4 to 5 around a kink's cell, on a fine grid that covers the kernels of -1 to 2.
    fine = flat[cells[:, None] + np.arange(-4, 6), columns[:, None]] @ _REFINE
    around = cells[:, None] + np.arange(-1, 3), columns[:, None]
    size = np.abs(fine) @ _AVERAGE
    payoff[around] = (flat[around] + size) / 2
    return payoff.reshape(values.shape)


def _cubic_kernel(distance: Floats) -> Floats:
    x = np.abs(distance)
    return np.where(x < 1, (1 - x**2) * (2 - x) / 2, np.where(x < 2, (1 - x) * (2 - x) * (3 - x) / 6, 0))


_FINE = np.arange(-3 * 128, 4 * 128 + 1) / 128
_REFINE = _cubic_kernel(np.arange(-4, 6)[:, None] - _FINE)
_AVERAGE = _cubic_kernel(_FINE[:, None] - np.arange(-1, 3)) / 128
_WITHIN = _cubic_kernel(np.arange(-1.0, 3)[:, None] - (np.arange(_POINTS) + 0.5) / _POINTS)
