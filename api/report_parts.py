"""The parts of a report that go beyond its fits: the backtest, the study, the curve and the forecast."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from ratefit.estimation.batch.backends import WorkersError
from ratefit.estimation.batch.parallel import FAILURES, reason
from ratefit.estimation.comparison.candidates import Candidate, ComparisonResult
from ratefit.estimation.forecasting.backtest import backtest
from ratefit.estimation.forecasting.forecast import make_forecast
from ratefit.estimation.options import several, switch
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import recipes_for
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.studies.study import study_fit
from ratefit.estimation.valuation.pricing.scenarios import why_not_priced
from ratefit.pricing import price
from ratefit.report_config import check_keys
from ratefit.reports.rendering.blocks import Block, Bullets, Section
from ratefit.reports.sections.backtest import backtest_blocks, backtest_findings
from ratefit.reports.sections.forecast import forecast_blocks, forecast_finding
from ratefit.reports.sections.study import study_blocks
from ratefit.reports.sections.term_structure import term_structure_blocks, term_structure_finding


class Part(NamedTuple):
    blocks: Sequence[Block]
    findings: Sequence[str]
    warnings: Sequence[str]
    record: dict[str, Any] | None


def _backtest(
    comparison: ComparisonResult, seed: int, progress: Progress, methods: Any = "mle", **design: Any
) -> Part:
    problems = [solution_of(candidate.best).problem for candidate in comparison.candidates]
    names = several("methods", methods)
    recipes = [recipe for each in problems for recipe in recipes_for([each.model], names, {"fix": each.fix})]
    found = backtest(comparison.rates, recipes, seed, progress, **design)
    return Part(list(backtest_blocks(found)), backtest_findings(found), found.warnings, found.to_dict())


def _study(comparison: ComparisonResult, seed: int, progress: Progress, **design: Any) -> Part:
    found = study_fit(comparison.ranking[0].best, seed, progress, **design)
    opening = f"If the estimates of {found.model} were the truth, how well would they be recovered?"
    doubts = [f"In the study of {found.model}: {warning}" for warning in found.warnings]
    return Part([opening, *study_blocks(found)], (), doubts, found.to_dict())


def _leading_fit(candidate: Candidate) -> Result:
    """Its posterior, if it has a sound one."""
    fits = candidate.fits.values()
    return next((fit for fit in fits if fit.idata is not None and fit.converged), candidate.best)


def _term_structure(comparison: ComparisonResult, seed: int, progress: Progress, **design: Any) -> Part:
    """By the best model that has a continuous-time form."""
    progress("pricing", 0, 0)
    fits = [_leading_fit(candidate) for candidate in comparison.ranking]
    passed_over = list(takewhile(bool, map(why_not_priced, fits)))
    fit = fits[len(passed_over) % len(fits)]
    design.setdefault("maturities", (0.25, 0.5, *range(1, 11)))
    found = price(fit, **design)
    blocks = [*passed_over, *term_structure_blocks(found)]
    return Part(blocks, [term_structure_finding(found)], found.warnings, found.to_dict())


def _forecast(comparison: ComparisonResult, seed: int, progress: Progress, **design: Any) -> Part:
    progress("forecasting", 0, 0)
    fit = _leading_fit(comparison.ranking[0])
    design = {"steps": min(round(2 / comparison.rates.dt), 63), "paths": 20_000} | design
    found = make_forecast(fit, seed=seed, **design)
    doubts = [warning for warning in found.warnings if warning not in fit.warnings]
    return Part(list(forecast_blocks(found)), [forecast_finding(found)], doubts, found.to_dict())


#: In the report's order, each with the options that its table may hold.
_PARTS: dict[str, tuple[Callable[..., Part], tuple[str, ...]]] = {
    "backtest": (_backtest, ("methods", "horizons", "window", "rolling", "refit", "paths")),
    "study": (_study, ("methods", "sizes", "replications")),
    "term_structure": (_term_structure, ("maturities", "risk_price", "yields", "date", "level")),
    "forecast": (_forecast, ("steps", "quantiles", "threshold", "paths")),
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
    wanted: Mapping[str, Mapping[str, Any]], comparison: ComparisonResult, seed: int, progress: Progress
) -> Iterator[tuple[Section, Part]]:
    """A part that fails says why, and does not lose the report."""
    for name, design in wanted.items():
        title = name.replace("_", " ").capitalize()
        try:
            part = _PARTS[name][0](comparison, seed, progress, **design)
        except WorkersError:
            raise  # so that the finished work is kept, for the next run
        except FAILURES as error:
            why = [f"The {title.lower()} failed. {reason(error)}"]
            part = Part([Bullets(why, "warnings")], (), why, None)
        yield Section(name, title, part.blocks), part
