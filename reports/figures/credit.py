"""The term structure of default risk."""

from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from ratefit.estimation.valuation.credit.result import DefaultResult, assessment_of
from ratefit.reports.figures.style import ACCENT, COLOURS, GREY, INK, panels, plain_title
from ratefit.reports.tables.credit import COLUMNS

_BY_CORRELATION = LinearSegmentedColormap.from_list("correlation", [ACCENT, GREY, COLOURS[2]])


def default_risk(risk: DefaultResult, *, ax: Any = None) -> Any:
    """Plot default probabilities and credit spreads by horizon, with a line for each correlation.

    Parameters
    ----------
    risk : DefaultRisk
        From `ratefit.default_risk`.
    ax : sequence of Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    ndarray of Axes
        Two: the probabilities and the spreads.
    """
    assessment = assessment_of(risk)
    axes, order = panels(ax, 3.8, columns=2), np.argsort(assessment.horizons)
    times, bands = assessment.horizons[order], assessment.bands
    widest = max(map(abs, assessment.curves)) or 1
    for panel, name in zip(axes, ("probabilities", "spreads"), strict=True):
        label, factor, _ = COLUMNS[name]
        for correlation, curve in reversed(assessment.curves.items()):
            style = {"color": _BY_CORRELATION(0.5 + correlation / widest / 2), "linewidth": 1.1}
            if correlation == assessment.firm.correlation:
                style = {"color": INK, "linewidth": 1.8, "zorder": 3}
            marks = {"marker": "o" if len(times) <= 12 else None, "markersize": 2.5}
            panel.plot(times, factor * curve.values[name][order], label=f"{correlation:zg}", **style, **marks)
        if bands:
            shade = {"color": INK, "alpha": 0.12, "linewidth": 0, "label": f"{100 * bands.level:g}% band"}
            panel.fill_between(times, *factor * bands.ends[name][:, order], **shade)
        panel.set(xlabel="Horizon (years)", ylabel=label, xlim=(0, None), ylim=(0, None))
    approximate = " (an approximation)" if risk.method == "fortet-1d" else ""
    plain_title(axes[0], f"Risk-neutral, by {risk.method}{approximate}")
    plain_title(axes[1], f"With a recovery of {100 * assessment.recovery:g}%")
    axes[1].legend(title="Correlation", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return axes
