"""A Monte Carlo comparison of estimators, on series drawn from a known model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratefit.estimation.batch.parallel import Outcome, parallel_map
from ratefit.estimation.caveats import Caveat, FitWarning, listed, messages
from ratefit.estimation.options import real_number, several, whole_number
from ratefit.estimation.problem.fixed import read_fixed
from ratefit.estimation.problem.quantities import Catalog, Quantity
from ratefit.estimation.problem.regressors import repeated
from ratefit.estimation.problem.samples import simulated_series
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.problem.user_params import first_rate
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import recipes_for
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.studies import measures
from ratefit.estimation.studies.replication import Replication
from ratefit.estimation.studies.truths import KnownTruth, PriorTruth
from ratefit.estimation.to_json import records, to_json
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.sizes import LIMITS, MOST_DRAWN, check_product

SIZES, REPLICATIONS = (120, 600), 200
_NUMBERS = ("truth", "estimate", "stderr", "lower", "upper", "rank")
_FACTS = ("converged", "warned", "seconds")
_RUN = ["size", "method"]
#: Where a calibration's series start, unless a rate is given.
_USUAL_RATE = 0.05


class Design(NamedTuple):
    """What a study simulates, fits and measures."""

    task: Replication
    quantities: Sequence[Quantity]

    @property
    def model(self) -> RegimeModel:
        return next(iter(self.task.recipes.values())).model

    @property
    def calibrates(self) -> bool:
        """Whether each replication draws its truth from the priors."""
        return isinstance(self.task.truth, PriorTruth)

    @property
    def equation_quantities(self) -> list[Quantity]:
        """Those in the model's equation, or all if none of them is studied."""
        names = {p.name for p in self.model.parameters}
        in_equation = [quantity for quantity in self.quantities if quantity.parameter in names]
        return in_equation or list(self.quantities)


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    _design: Design
    _replications: pd.DataFrame

    @property
    def model(self) -> str:
        """The name of the model that was simulated and fitted."""
        return self._design.model.name

    @property
    def seed(self) -> int:
        """The seed of the series and the fits."""
        return self._design.task.seed

    @property
    def replications(self) -> pd.DataFrame:
        """Every estimate, by size, method, replication and parameter. A failure has its `error`."""
        return self._replications.copy()

    @property
    def table(self) -> pd.DataFrame:
        """Bias, RMSE and 95% intervals' coverage, by size, method and parameter.

        Each `_error` is a Monte Carlo standard error. With priors, `rank_pvalue` tests the calibration.
        An infinite interval covers cheaply, so `unbounded` has their share, beside the `median_width`.
        """
        return self._table.copy()

    @property
    def runs(self) -> pd.DataFrame:
        """By size and method: the fits that failed, did not converge or warned, and the seconds of one."""
        each = self._replications.xs(self._design.quantities[0].name, level="parameter")
        rows = {key: measures.reliability(fits) for key, fits in each.groupby(_RUN, sort=False)}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(_RUN)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the study, such as fits that failed, in sentences."""
        return messages(self._find_caveats())

    def to_dict(self) -> dict[str, Any]:
        """Give the study as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit study --json`` prints.
        """
        task = self._design.task
        record = {
            "model": self.model,
            "accuracy": records(self._table),
            "runs": records(self.runs),
            "options": {method: recipe.options for method, recipe in task.recipes.items()},
            "priors": task.truth.priors if isinstance(task.truth, PriorTruth) else None,
            **{name: getattr(task, name) for name in ("rate", "frequency", "seed")},
            "warnings": self.warnings,
        }
        return dict(to_json(record))

    @cached_property
    def _table(self) -> pd.DataFrame:
        keys = [*_RUN, "parameter"]
        rows = {
            key: measures.accuracy(estimates)
            | {"rank_pvalue": measures.rank_pvalue(estimates["rank"]) if self._design.calibrates else np.nan}
            for key, estimates in self._replications.groupby(keys, sort=False)
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(keys)

    def _find_caveats(self) -> Iterator[Caveat]:
        errors = dict(iter(self._replications["error"].groupby(_RUN)))
        tables = {key: rows.droplevel(_RUN) for key, rows in self._table.groupby(_RUN)}
        for (size, method), run in self.runs.iterrows():
            name, count, table = f"{method} on {size:,} rates", int(run["replications"]), tables[size, method]
            if run["failures"]:
                yield Caveat(
                    "replications-failed",
                    FitWarning,
                    f"{name} failed in {run['failures']:.0f} of {count} replications, which count as "
                    f"intervals that missed. {errors[size, method].dropna().mode()[0]}",
                )
            short = table[measures.undercovers(table, count) & (table["intervals"] > 0)]
            if len(short):
                shares = listed(f"{key} {share:.0%}" for key, share in short["coverage"].items())
                yield Caveat(
                    "intervals-undercover",
                    FitWarning,
                    f"The 95% intervals of {name} cover much less: {shares}.",
                )
            skewed = table.index[table["rank_pvalue"] < 0.01 / max(table["rank_pvalue"].count(), 1)]
            if len(skewed):
                yield Caveat(
                    "not-calibrated",
                    FitWarning,
                    f"The posteriors of {name} are not calibrated in {listed(skewed)}.",
                )


def design_of(experiment: Experiment) -> Design:
    """The internal side of a study."""
    return experiment._design  # noqa: SLF001


def study(
    model: RegimeModel,
    point: Point | None,
    frequency: str,
    dt: float,
    seed: int,
    progress: Progress,
    *,
    methods: str | Sequence[str] | None = None,
    sizes: int | Sequence[int] | None = None,
    replications: int = REPLICATIONS,
    rate: float | None = None,
    options: Mapping[str, Any] | None = None,
    regressors: Mapping[str, Floats] | None = None,
    tick: float = 0.0,
) -> Experiment:
    """Without a point, each replication draws its own from the `priors` among the options."""
    sizes = several("sizes", SIZES if sizes is None else sizes)
    counts = sorted({whole_number("A size", size, 10, LIMITS["sizes"]) for size in sizes})
    replications, seed = whole_number("replications", replications, 2), whole_number("seed", seed, 0)
    check_product(MOST_DRAWN, replications=replications, sizes=sum(counts))
    options = options or {}
    if point is None and "priors" not in options:
        raise ModelError("A study needs its truth: params, a fit, or priors to draw the truth from.")
    if point:
        options = _holding_the_unestimated(model, point, dt, options)
    names = several("methods", ("mle" if point else "bayes") if methods is None else methods)
    recipes = {recipe.method: recipe for recipe in recipes_for([model], names, options)}
    if unsuited := [name for name in names if name not in recipes or not recipes[name].suits]:
        raise ModelError(f"{unsuited[0]} cannot fit {model.name}.")
    if point:
        rate = first_rate(model, point, dt, rate)
    else:
        rate = _USUAL_RATE if rate is None else real_number("rate", rate)
    # With the truth from priors, any series will do to learn the model's shape.
    regressors, wave = regressors or {}, _USUAL_RATE * (1 + 0.01 * np.sin(np.arange(max(50, counts[-1]))))
    shape = simulated_series(wave, frequency, dt, repeated(regressors, len(wave) - 1))
    fix = options.get("fix") or {}
    read_fixed(model, fix, dt)
    truth = KnownTruth(point) if point else PriorTruth(SeriesProblem(shape, model, fix), options["priors"])

    task = Replication(recipes, truth, rate, frequency, dt, seed, regressors, tick)
    items = [
        (number, size, method) for number in range(replications) for size in counts for method in recipes
    ]
    outcomes = parallel_map(task, items, f"study of {model.name}: fits", progress, task.identity)
    if all(outcome.error for outcome in outcomes):
        raise ModelError(f"Every replication failed. {outcomes[0].error}")
    by_run = sorted(zip(items, outcomes, strict=True), key=lambda pair: (pair[0][1], names.index(pair[0][2])))
    catalog = Catalog(model, dt)
    quantities = _studied(model, catalog, fix)
    return Experiment(Design(task, quantities), _tabulate(by_run, catalog, quantities))


def study_fit(fit: Result, seed: int, progress: Progress, **design: Any) -> Experiment:
    """At the fit's estimates; by default on series as long as its own, which start where it did."""
    rates, problem = fit.rates, solution_of(fit).problem
    design = {"sizes": len(rates), "rate": float(rates.values[0])} | {
        name: value for name, value in design.items() if value is not None
    }
    design["options"] = {"fix": problem.fix, **design.get("options", {})}
    design["regressors"] = {name: rates.regressors[name][1:] for name in problem.model.exogenous}
    design["tick"] = rates.tick if problem.model.rounded else 0.0
    return study(problem.model, solution_of(fit).point, rates.frequency, rates.dt, seed, progress, **design)


def _holding_the_unestimated(
    model: RegimeModel, point: Point, dt: float, options: Mapping[str, Any]
) -> Mapping[str, Any]:
    """A floor's level is given, not estimated. Each series' own default would make it another model."""
    truth, fix = model.quantities([point], dt), options.get("fix") or {}
    given = {name: float(truth[name].flat[0]) for name in model.default_fix(0.0)}
    return {**options, "fix": {**given, **fix}} if given else options


def _studied(model: RegimeModel, catalog: Catalog, fix: Mapping[str, Any]) -> list[Quantity]:
    """The model's free parameters, and with regimes each one's chance of staying and its duration."""
    wanted = {p.name for p in model.parameters + model.working} | {"transition", "duration"}
    logits = set(model.transitions.fixable) - set(fix) if model.transitions.varies else set()
    shared = {p.name for p, differs in zip(model.working, model.switches, strict=True) if not differs}
    return [
        quantity
        for quantity in catalog.quantities
        if (quantity.parameter in logits and len(set(quantity.regimes)) > 1)
        or (
            quantity.parameter in wanted - set(fix)
            and len(set(quantity.regimes)) <= 1
            and not (quantity.parameter in shared and quantity.regimes > (1,))
        )
    ] or catalog.quantities


def _tabulate(
    runs: Sequence[tuple[tuple[int, int, str], Outcome]], catalog: Catalog, quantities: Sequence[Quantity]
) -> pd.DataFrame:
    nothing: dict[str, Any] = dict.fromkeys(_NUMBERS, [np.nan] * len(catalog.names))
    nothing |= {"converged": False, "warned": False, "seconds": np.nan}
    columns = {quantity.name: catalog.names.index(quantity.name) for quantity in quantities}
    rows = [
        (
            size,
            method,
            number + 1,
            name,
            *(fitted[key][at] for key in _NUMBERS),
            *(fitted[key] for key in _FACTS),
            error,
        )
        for (number, size, method), (value, error) in runs
        for fitted in [value or nothing]
        for name, at in columns.items()
    ]
    keys = [*_RUN, "replication", "parameter"]
    return pd.DataFrame(rows, columns=[*keys, *_NUMBERS, *_FACTS, "error"]).set_index(keys)
