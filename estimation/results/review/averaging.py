"""The caveat of period means that a model takes for the rates on single dates."""

from collections.abc import Iterator
from contextlib import suppress

from ratefit.estimation.caveats import ApproximationWarning, Caveat
from ratefit.estimation.results.series_solution import SeriesSolution
from ratefit.models.errors import ModelError
from ratefit.models.registry import find_model


def review_averaging(solution: SeriesSolution) -> Iterator[Caveat]:
    """Working (1960): near a unit root a change in the means has 2/3 of the variance, and is correlated."""
    model, problem = solution.model, solution.problem
    has_lags = any(p.name == "phi1" for p in model.parameters)
    if not problem.rates.averaged or model.hidden_diffusion or has_lags or not problem.layout.size:
        return
    speed = ", kappa about a third too low" if "kappa" in solution.named else ""
    yield Caveat(
        "averaged",
        ApproximationWarning,
        f"Each rate is the mean of its period, which {model.name} takes for the rate on one day. That makes "
        f"the volatility about 18% too low{speed}, and the residuals autocorrelated. {_remedy(solution)}, "
        "or use each period's last rate.",
    )


def _remedy(solution: SeriesSolution) -> str:
    model = solution.model
    cures = {"averaged": "which is exact"} if not model.regressors else {}
    for extension, reason in (cures | {"ar1": "whose lag absorbs most of it"}).items():
        with suppress(ModelError):  # this model does not take it
            extended = find_model(model.name.replace(model.family, f"{model.family}+{extension}", 1))
            return f"Fit {extended.name}, {reason}"
    return "Fit vasicek+averaged, which is exact"
