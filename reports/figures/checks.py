"""Whether a fit converged, and what it left unexplained."""

from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from ratefit.estimation.results.residuals import residual_shape
from ratefit.estimation.results.result import Result
from ratefit.models.errors import ModelError
from ratefit.reports.figures.style import ACCENT, COLOURS, GREY, INK, legend_above, panels, times

#: Smaller gains than this are rounding.
_LEAST_GAIN = 1e-9


def convergence(*fits: Result, ax: Any = None) -> Any:
    """Plot the log-likelihood that each EM fit had still to gain, by iteration.

    Parameters
    ----------
    *fits : Fit
        Fits by ``em``.
    ax : Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    if not fits or not all(len(fit.loglik_trace) for fit in fits):
        raise ModelError("Only a fit by em has a trace of its iterations.")
    (ax,) = panels(ax, 2.8)
    for at, fit in enumerate(fits):
        trace = fit.loglik_trace
        remaining = np.maximum(trace.max() - trace, _LEAST_GAIN)
        ax.semilogy(
            remaining,
            marker=".",
            markersize=4,
            linewidth=1,
            color=COLOURS[at % len(COLOURS)],
            label=fit.model,
        )
    ax.set(xlabel="Iteration", ylabel="Log-likelihood to go")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_above(ax, min(len(fits), 4))
    return ax


def residuals(fit: Result, *, ax: Any = None) -> Any:
    """Plot a fit's residuals, which are independent standard normals if the model is right.

    Parameters
    ----------
    fit : Fit
        Any fit.
    ax : sequence of Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    ndarray of Axes
        Three: the residuals through time, against the normal law, and their autocorrelations.
    """
    through_time, quantiles, lags = axes = panels(ax, 2.7, 1, 3, width_ratios=[1.4, 1, 1.3])
    values = fit.residuals.to_numpy()
    shape = residual_shape(values)
    through_time.plot(times(fit.rates)[1:], values, color=INK, linewidth=0.4)
    through_time.set_ylabel("Residual")
    if times(fit.rates).dtype.kind == "M":
        through_time.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=6))
        through_time.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    quantiles.axline((0, 0), slope=1, color=GREY, linewidth=1)
    quantiles.plot(shape.normal_quantiles, shape.ordered, ".", color=ACCENT, markersize=3, rasterized=True)
    quantiles.set(xlabel="Normal quantile", ylabel="Residual")
    at = np.arange(1, len(shape.autocorrelations) + 1)
    lags.axhspan(-shape.band, shape.band, color=GREY, alpha=0.3, linewidth=0)
    lags.bar(at - 0.2, shape.autocorrelations, 0.4, color=ACCENT, label="Residuals")
    lags.bar(at + 0.2, shape.square_autocorrelations, 0.4, color=COLOURS[1], label="Squares")
    lags.set(xlabel="Lag", ylabel="Autocorrelation")
    legend_above(lags, 2)
    return axes
