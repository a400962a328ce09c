"""The parts of a report that go beyond its fits: the backtest, the study, the curve and the forecast."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from ratefit.estimation.batch.backends import WorkersError
from ratefit.estimation.batch.parallel import FAILURES, reason
from ratefit.estimation.caveats import messages
from ratefit.estimation.comparison.candidates import Candidate
from ratefit.estimation.forecasting.backtest import backtest
from ratefit.estimation.forecasting.forecast import Forecast, make_forecast
from ratefit.estimation.options import several, switch
from ratefit.estimation.problem.regressors import LAST
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import recipes_for
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.selection.trial import pool_scores
from ratefit.estimation.studies.study import study_fit
from ratefit.estimation.valuation.pricing.parameter_sets import why_not_priced
from ratefit.pricing import price
from ratefit.report_checks import usual_steps
from ratefit.report_config import check_keys
from ratefit.reports.rendering.blocks import Block, Section
from ratefit.reports.sections.backtest import backtest_blocks, backtest_findings
from ratefit.reports.sections.contents import Contents
from ratefit.reports.sections.forecast import forecast_blocks, forecast_finding
from ratefit.reports.sections.study import study_blocks
from ratefit.reports.sections.term_structure import term_structure_blocks, term_structure_finding


class Part(NamedTuple):
    blocks: Sequence[Block]
    findings: Sequence[str]
    warnings: Sequence[str]
    record: dict[str, Any] | None
    #: For the report's first picture.
    forecast: Forecast | None = None


def _backtest(contents: Contents, seed: int, progress: Progress, methods: Any = "mle", **design: Any) -> Part:
    names, recipes = several("methods", methods), []
    for candidate in contents.comparison.candidates:
        problem = solution_of(candidate.best).problem
        recipes += recipes_for([problem.model], names, {"fix": problem.fix})
    pool = pool_scores if contents.recommendation else None
    scores = backtest(contents.comparison.rates, recipes, seed, progress, pool=pool, **design)
    return Part(list(backtest_blocks(scores)), backtest_findings(scores), scores.warnings, scores.to_dict())


def _study(contents: Contents, seed: int, progress: Progress, **design: Any) -> Part:
    found = study_fit(contents.leading[0].best, seed, progress, **design)
    opening = f"If the estimates of {found.model} were the truth, how well would they be recovered?"
    warnings = [f"In the study of {found.model}: {warning}" for warning in found.warnings]
    return Part([opening, *study_blocks(found)], (), warnings, found.to_dict())


def _leading_fit(candidate: Candidate) -> Result:
    """Its posterior, if it has a sound one."""
    fits = candidate.fits.values()
    return next((fit for fit in fits if fit.idata is not None and fit.converged), candidate.best)


def _term_structure(contents: Contents, seed: int, progress: Progress, **design: Any) -> Part:
    """By the model recommended for pricing, or else the best that has a continuous-time form."""
    progress("pricing", 0, 0)
    candidates = [
        *contents.leading[-1:],
        *(each for each in contents.in_order if each is not contents.leading[-1]),
    ]
    fits = [_leading_fit(candidate) for candidate in candidates]
    passed_over = list(takewhile(bool, map(why_not_priced, fits)))
    fit = fits[len(passed_over) % len(fits)]
    design.setdefault("maturities", (0.25, 0.5, *range(1, 11)))
    prices = price(fit, **design)
    blocks = [*passed_over, *term_structure_blocks(prices)]
    return Part(blocks, [term_structure_finding(prices)], prices.warnings, prices.to_dict())


def _forecast(contents: Contents, seed: int, progress: Progress, **design: Any) -> Part:
    progress("forecasting", 0, 0)
    design = {
        "steps": usual_steps(contents.comparison.rates),
        "paths": 20_000,
        "seed": seed,
    } | design
    future_regressors, needed = design.pop("future_regressors", None), False
    if contents.recommendation:
        forecast = contents.recommendation.pool.forecast(**design)
    else:
        fit = _leading_fit(contents.leading[0])
        if needed := bool(solution_of(fit).model.exogenous):
            design["future_regressors"] = LAST if future_regressors is None else future_regressors
        forecast = make_forecast(fit, **design)
    warnings = list(messages(forecast.caveats))
    if future_regressors is not None and not needed:
        warnings.append("The forecast's model has no regressors, so future_regressors was not used.")
    blocks = list(forecast_blocks(forecast))
    return Part(blocks, [forecast_finding(forecast)], warnings, forecast.to_dict(), forecast)


#: In the report's order, each with the options that its table may hold.
_PARTS: dict[str, tuple[Callable[..., Part], tuple[str, ...]]] = {
    "backtest": (
        _backtest,
        ("methods", "horizons", "window", "rolling", "refit", "paths", "future_regressors"),
    ),
    "study": (_study, ("methods", "sizes", "replications")),
    "term_structure": (_term_structure, ("maturities", "risk_price", "yields", "date", "level")),
    "forecast": (_forecast, ("steps", "quantiles", "threshold", "paths", "future_regressors")),
}


def wanted_parts(options: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """Each is asked for by true, or by a table of its options. The forecast is there unless refused."""
    wanted = {}
    for name, (_, known) in _PARTS.items():
        asked = options.get(name, name == "forecast")
        if isinstance(asked, Mapping):
            check_keys(f"The report's {name}", asked, known)
            wanted[name] = asked
        elif switch(name, asked):
            wanted[name] = {}
    return wanted


def make_parts(
    wanted: Mapping[str, Mapping[str, Any]], contents: Contents, seed: int, progress: Progress
) -> Iterator[tuple[Section, Part]]:
    """A part that fails says why, and does not lose the report."""
    for name, design in wanted.items():
        title = name.replace("_", " ").capitalize()
        try:
            part = _PARTS[name][0](contents, seed, progress, **design)
        except WorkersError:
            raise  # so that the finished work is kept, for the next run
        except FAILURES as error:
            why = [f"The {title.lower()} failed. {reason(error)}"]
            part = Part(["It failed; the reason is among the warnings above."], (), why, None)
        yield Section(name, title, part.blocks), part
