"""The checks of a finished fit to a panel."""

from dataclasses import replace

from ratefit.estimation.caveats import ApproximationWarning, BoundaryWarning, Caveat, FitWarning
from ratefit.estimation.results.panel_solution import PanelSolution
from ratefit.models.panels.model import persistence

_CATEGORIES = {"fit": FitWarning, "boundary": BoundaryWarning, "approximation": ApproximationWarning}


def reviewed_panel(solution: PanelSolution) -> PanelSolution:
    """With the model's own notes and caveats, and one on errors that persist."""
    estimate, likelihood = solution.estimate, solution.problem.likelihood
    notes, own = solution.model.review(solution.point, solution.sample, solution.states, likelihood)
    caveats = [*estimate.caveats, *(Caveat(code, _CATEGORIES[kind], text) for code, text, kind in own)]
    autocorrelation = persistence(solution.errors_bp)
    if solution.errors not in ("hac", None) and autocorrelation > 0.5:
        message = (
            f"The likelihood takes the yields' errors to be independent, but they persist from date to date "
            f"(autocorrelation {autocorrelation:.2f}). Standard errors and intervals are too narrow."
        )
        caveats.append(Caveat("persistent-errors", FitWarning, message))
    return replace(
        solution, estimate=replace(estimate, notes=(*notes, *estimate.notes)), caveats=tuple(caveats)
    )
