"""Series drawn from known parameters: scenario paths, and studies of the estimators."""

from collections.abc import Mapping, Sequence
from typing import Any

from ratefit.arguments import Folder, Names, warn_of, working
from ratefit.estimation.problem.samples import period_of
from ratefit.estimation.problem.user_params import origin_from_params, point_from_params
from ratefit.estimation.results.simulation import Simulation, simulate_from
from ratefit.estimation.studies import study as studies
from ratefit.fitting import Fit
from ratefit.models.errors import ModelError
from ratefit.models.registry import find_model
from ratefit.reports.sections.study import summarize_study
from ratefit.reports.tables.summary import Summarized, Summary


class Study(Summarized, studies.Experiment):
    """Bias, RMSE, coverage, failures and time of some estimators, from `study`."""

    def summary(self) -> Summary:
        return summarize_study(self)


def simulate(
    model: str,
    params: Mapping[str, Any],
    steps: int,
    paths: int = 1,
    *,
    rate: float | None = None,
    regime: int | None = None,
    frequency: str = "monthly",
    shift: float = 0.0,
    seed: int | None = None,
) -> Simulation:
    """Paths of a model at given parameters. `Fit.simulate` carries on from a fit instead.

    Args:
        params: Every parameter, as `fix` takes them; with regimes, the `generator` or `transition` too.
        rate: Where the paths start. By default the long-run mean.
        regime: The regime of the first step. By default it is drawn from the chain's stationary law.
        frequency: The length of a step: `daily`, `weekly`, `monthly`, `quarterly` or `annual`.
        shift: The parameters of a positive model describe the rate plus this.
        seed: By default a fresh one, which the result records.
    """
    switching, dt = find_model(model, shift=shift), period_of(frequency)
    origin = origin_from_params(switching, point_from_params(switching, params, dt), dt, rate, regime)
    return simulate_from(origin, dt, 0.0, steps, paths, seed)


def study(
    model: str | Fit,
    params: Mapping[str, Any] | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
    methods: Names | None = None,
    sizes: int | Sequence[int] | None = None,
    replications: int = studies.REPLICATIONS,
    rate: float | None = None,
    frequency: str | None = None,
    shift: float | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Folder | None = None,
    progress: bool | None = None,
) -> Study:
    """Simulate many series from a known model, fit each, and measure the estimators.

    Args:
        model: Its name; or a fit, whose estimates, length, first rate and frequency are then taken.
        params: The truth, as for `simulate`.
        priors: For `bayes`. Without `params` the study is a simulation-based calibration, in which each
            replication draws its truth from them.
        methods: By default `mle`, or `bayes` for a calibration. All are given the same series.
        sizes: The numbers of rates in a series. By default 120 and 600.
        replications: Series of each size.
        rate: Where each series starts. By default the long-run mean, or 0.05 for a calibration.
        frequency: By default `monthly`.
        options: Keywords of `fit`, such as `fix` or `draws`. Each goes to the estimators that take it.

    The other arguments are those of `compare`.
    """
    options = options if priors is None else {**(options or {}), "priors": priors}
    design = {
        "methods": methods,
        "sizes": sizes,
        "replications": replications,
        "rate": rate,
        "options": options,
    }
    if isinstance(model, Fit) and any(own is not None for own in (params, frequency, shift)):
        raise ModelError("A fit has its own params, frequency and shift. To change them, name the model.")
    with working(workers, scheduler, checkpoint, progress) as show:
        if isinstance(model, Fit):
            found = studies.study_fit(model, seed, show, **design)
        else:
            frequency = frequency or "monthly"
            switching, dt = find_model(model, shift=shift or 0.0), period_of(frequency)
            point = None if params is None else point_from_params(switching, params, dt)
            found = studies.study(switching, point, frequency, dt, seed, show, **design)  # type: ignore[arg-type]
    result = Study(**vars(found))
    warn_of(result.warnings)
    return result
