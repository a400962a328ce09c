"""Caveats of a likelihood that rests on a grid or an approximate density."""

from collections.abc import Iterator

import numpy as np

from ratefit.estimation.caveats import ApproximationWarning, Caveat
from ratefit.estimation.results.series_solution import SeriesSolution
from ratefit.models.interface.emission import DENSITIES

#: An error this small in the log-likelihood changes no comparison of models.
_HARMLESS = 0.1


def review_density(solution: SeriesSolution) -> Iterator[Caveat]:
    problem, values = solution.problem, solution.point.working_params
    model = problem.model
    if (
        model.density == "grid"
        and (states := model.states(model.to_params(values[0], problem.sample.dt))) is not None
    ):
        step = states[1] - states[0]
        places = (problem.rates.values - states[0]) / step
        if np.abs(places - np.rint(places)).max() > 1e-6:
            yield Caveat(
                "snapped-to-grid",
                ApproximationWarning,
                f"The rates are snapped to a grid with a step of {1e4 * step:.3g} bp, where a typical "
                f"change is {1e4 * problem.sample.typical_change:.3g} bp. The likelihood is probability over "
                "grid step, and compares only roughly with a density.",
            )
    error = 0.0
    if (errors := model.density_errors(values, problem.sample)) is not None:
        error = float(np.sum(np.where(np.isfinite(errors), errors, 0) * solution.at_point.smoothed))
    if abs(error) > _HARMLESS or model.density == "euler":
        amount = f"{float(f'{abs(error):.2g}'):,g}"
        size = f", which here puts it about {amount} too {'high' if error > 0 else 'low'}"
        if model.densities[0] == "expansion":  # measured against its own half steps, which are strained too
            size = f", which here may put it off by {amount}, or a few times that"
        if abs(error) <= _HARMLESS:
            size = ""
        yield Caveat(
            "approximate-density",
            ApproximationWarning,
            f"The log-likelihood rests on {DENSITIES[model.density]}{size}. "
            "The estimates are approximate too.",
        )
