"""A posterior's draws, and the series that it and its prior predict."""

import math
from typing import Any

import numpy as np

from ratefit.estimation.bayes.compat import container_of_draws, diagnostic_plot
from ratefit.estimation.bayes.draws import quantity_draws
from ratefit.estimation.bayes.predictive import exceedances
from ratefit.estimation.problem.quantities import Quantity
from ratefit.estimation.results.curve_result import CurveResult
from ratefit.estimation.results.estimated import Estimated, likelihood_of
from ratefit.estimation.results.result import Result, solution_of
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.reports.figures.style import ACCENT, COLOURS, GREY, INK, WIDTH, legend_above, panel_grid, panels
from ratefit.reports.tables.fits import unit_of


def posterior(fit: Result | CurveResult, *, ax: Any = None) -> Any:
    """Plot the posteriors of the continuous parameters and the durations, over the prior.

    Parameters
    ----------
    fit : Fit or CurveFit
        A fit by ``bayes``. A curve fit's matrices are left out.
    ax : sequence of Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    ndarray of Axes
        One for each parameter.
    """
    names = (
        [*(p.name for p in solution_of(fit).model.parameters), "duration"]
        if isinstance(fit, Result)
        else None
    )
    drawn, prior = _draws(fit, "posterior", names), _draws(fit, "prior", names)
    table = fit.estimates(0.9)
    axes = panel_grid(ax, 2.4, len(drawn))
    for panel, (name, by_regime) in zip(axes, drawn.items(), strict=True):
        unit, scale = unit_of(next(iter(by_regime)))
        for quantity, values in by_regime.items():
            lower, upper = scale * table.loc[quantity.name, ["lower", "upper"]]
            margin = 0.5 * (upper - lower)
            edges = np.linspace(
                max(lower - margin, np.nanmin(values)), min(upper + margin, np.nanmax(values)), 31
            )
            regime = quantity.regimes[0] if len(by_regime) > 1 else None
            look = (
                {"color": COLOURS[regime - 1], "label": f"Regime {regime}"} if regime else {"color": ACCENT}
            )
            _histogram(panel, values, edges, alpha=0.65, **look)
        limits = panel.get_xlim()
        if name in prior:
            _histogram(
                panel,
                np.concatenate(list(prior[name].values())),
                np.linspace(limits[0], limits[1], 11),
                color=GREY,
                alpha=0.5,
                zorder=0,
            )
        panel.set(xlabel=name + unit, xlim=limits, yticks=[])
        panel.spines["left"].set_visible(False)
    if labelled := [panel for panel in axes if panel.get_legend_handles_labels()[0]]:
        axes[0].figure.legend(
            *labelled[0].get_legend_handles_labels(), loc="outside upper right", ncols=6, frameon=False
        )
    return axes


def trace(fit: Result | CurveResult, *, ax: Any = None) -> Any:
    """Plot the chains of each sampled parameter.

    Parameters
    ----------
    fit : Fit or CurveFit
        A fit by ``bayes``. A curve fit's matrices are left out.
    ax : sequence of Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    ndarray of Axes
        One for each regime and parameter, a regime at a time.
    """
    if not isinstance(fit, Result):
        each = [pair for own in _draws(fit, "posterior", None).values() for pair in own.items()]
        axes = panel_grid(ax, 1.8, len(each), sharex=True)
        for panel, (quantity, values) in zip(axes, each, strict=True):
            _chains(panel, values, quantity.name + unit_of(quantity)[0])
        return axes
    drawn = _draws(fit, "posterior", [p.name for p in solution_of(fit).model.working] + ["transition"])
    axes = panels(ax, 0.5 + 1.15 * fit.regimes, fit.regimes, len(drawn), sharex=True)
    for column, by_regime in zip(axes.reshape(fit.regimes, -1).T, drawn.values(), strict=True):
        for panel, (quantity, values) in zip(column, by_regime.items(), strict=False):
            shared = len(by_regime) == 1 and fit.regimes > 1 and not solution_of(fit).problem.fix
            _chains(panel, values, (quantity.parameter if shared else quantity.name) + unit_of(quantity)[0])
        for unused in column[len(by_regime) :]:
            unused.set_visible(False)
        column[-1].set_xlabel("Draw")
    return axes


def predictive(fit: Result, *, ax: Any = None) -> Any:
    """Plot how often a move exceeds each size, in the data and in series drawn from the model.

    Parameters
    ----------
    fit : Fit
        A fit by ``bayes``.
    ax : sequence of Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    ndarray of Axes
        Two: under the prior and under the posterior.
    """
    _require_posterior(fit)
    axes = panels(ax, 2.9, 1, 2, sharex=True, sharey=True)
    for panel, group in zip(axes, ("prior", "posterior"), strict=True):
        shares = exceedances(fit.idata, solution_of(fit).sample, group)
        colour, sizes = GREY if group == "prior" else ACCENT, 1e4 * shares.index
        panel.fill_between(
            sizes,
            shares["lower"],
            shares["upper"],
            color=colour,
            alpha=0.35,
            linewidth=0,
            label=f"{group.title()}, 95%",
        )
        panel.plot(sizes, shares["observed"], color=INK, linewidth=1.3, label="Data")
        panel.set(xscale="log", yscale="log", xlabel="Size of a move (bp)", ylim=(0.7 / fit.nobs, 1.3))
        panel.xaxis.set_major_formatter("{x:g}")
        legend_above(panel, 2)
    axes[0].set_ylabel("Share of moves that are larger")
    return axes


def ranks(fit: Result, *, ax: Any = None) -> Any:
    """ArviZ's rank plot of each sampled quantity, on a Figure of its own."""
    model = solution_of(fit).model
    drawn = _draws(fit, "posterior", [p.name for p in model.working] + [model.transitions.variable])
    named = {quantity.name: values for own in drawn.values() for quantity, values in own.items()}
    columns = min(len(named), 4)
    size = WIDTH, 1.9 * math.ceil(len(named) / columns)
    return diagnostic_plot("rank", container_of_draws(named), columns, size, var_names=list(named))


def energy(fit: Result, *, ax: Any = None) -> Any:
    """ArviZ's energy plot, on a Figure of its own."""
    _require_posterior(fit)
    return diagnostic_plot("energy", fit.idata, 1, (WIDTH, 2.4))


def _chains(ax: Any, values: Floats, title: str) -> None:
    for chain, row in enumerate(values):
        ax.plot(row, linewidth=0.3, alpha=0.7, color=COLOURS[chain % len(COLOURS)], rasterized=True)
    ax.set_title(title, fontsize="medium")
    ax.ticklabel_format(axis="y", useOffset=False)


def _require_posterior(fit: Estimated) -> None:
    if fit.idata is None:
        raise ModelError("This plot needs a posterior: fit with method='bayes'.")


def _draws(fit: Estimated, group: str, names: list[str] | None) -> dict[str, dict[Quantity, Floats]]:
    """Draws (chain, draw) in display units, by parameter. What is fixed or repeated is left out.

    Without `names`, each quantity that is not in a matrix stands alone.
    """
    _require_posterior(fit)
    solution, by_parameter = likelihood_of(fit), dict[str, dict[Quantity, Floats]]()
    if group not in fit.idata:  # as a curve fit of the first saved format has no prior
        return {}
    columns = np.moveaxis(quantity_draws(solution.problem, fit.idata[group]), -1, 0)
    for quantity, values, stderr in zip(
        solution.problem.catalog.quantities, columns, solution.stderr, strict=True
    ):
        wanted = len(quantity.regimes) < 2 if names is None else quantity.parameter in names
        if wanted and len(set(quantity.regimes)) < 2 and np.isfinite(stderr):
            others = by_parameter.setdefault(quantity.name if names is None else quantity.parameter, {})
            values = values * unit_of(quantity)[1]
            if not any(np.array_equal(values, other, equal_nan=True) for other in others.values()):
                others[quantity] = values
    return by_parameter


def _histogram(ax: Any, values: Floats, edges: Floats, **look: Any) -> None:
    """Scaled by all the draws, so that a prior that is mostly out of view looks as low as it is."""
    heights = np.histogram(values[np.isfinite(values)], edges)[0] / (values.size * np.diff(edges))
    ax.stairs(heights, edges, fill=True, linewidth=0, **look)
