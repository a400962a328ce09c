"""`ratefit fit`."""

from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any

import typer

import ratefit
from ratefit.cli.data_options import Data, takes_data
from ratefit.cli.output import AsJson, Seed, print_json, print_result, read_json
from ratefit.cli.shared_options import (
    Chains,
    Draws,
    Regressors,
    Scheduler,
    Shift,
    Stationary,
    TargetAccept,
    TransitionRegressors,
    Transitions,
    Tune,
    Workers,
)
from ratefit.keywords import given


@takes_data
def fit(
    data: Data,
    model: Annotated[
        str,
        typer.Option(
            help="NAME[+EXTENSION...][:REGIMES[:PARTS]], such as cir+t or vasicek:2. See `ratefit models`."
        ),
    ] = "vasicek",
    method: Annotated[str, typer.Option(help="mle, em, bayes, ols, euler, gmm or bias-corrected.")] = "mle",
    fix: Annotated[
        str | None, typer.Option(metavar="JSON", help='Parameters to hold: {"theta": 0.05}.')
    ] = None,
    shift: Shift = None,
    density: Annotated[
        str | None, typer.Option(help="expansion, shoji-ozaki or euler, in place of the model's best.")
    ] = None,
    transitions: Transitions = None,
    stationary: Stationary = None,
    regressors: Regressors = None,
    transition_regressors: TransitionRegressors = None,
    profile: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Add profile-likelihood intervals: kappa,sigma.")
    ] = None,
    intervals: Annotated[
        str, typer.Option(help="auto, which holds near a unit root; wald; or bootstrap.")
    ] = "auto",
    resamples: Annotated[int | None, typer.Option(help="Series that the bootstrap simulates (399).")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    seed: Seed = 0,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the fit as JSON.")] = None,
    errors: Annotated[
        str | None, typer.Option(help="Standard errors: sandwich (default), hessian or hac.")
    ] = None,
    starts: Annotated[
        int | None, typer.Option(help="Starts of the search (40 for each further regime).")
    ] = None,
    lags: Annotated[
        int | None, typer.Option(help="gmm: lags of the HAC weights (Newey and West's rule).")
    ] = None,
    replications: Annotated[
        int | None, typer.Option(help="bias-corrected: simulated series for each trial kappa (200).")
    ] = None,
    draws: Draws = None,
    tune: Tune = None,
    chains: Chains = None,
    target_accept: TargetAccept = None,
    priors: Annotated[
        str | None, typer.Option(metavar="JSON", help='bayes: {"rho": {"sigma": 0.05}}.')
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit one model by one estimator.

    Example: ratefit fit us-tbill --start 1954 --model vasicek:2 --method em
    """
    from ratefit.estimation.results.estimates import check_intervals

    count = check_intervals(intervals, resamples, method == "bayes")
    options = given(fix=read_json("--fix", fix), shift=shift, density=density, errors=errors, starts=starts)
    options |= given(transitions=transitions, stationary=stationary)
    options |= given(regressors=regressors, transition_regressors=transition_regressors)
    options |= given(lags=lags, replications=replications, priors=read_json("--priors", priors))
    options |= given(draws=draws, tune=tune, chains=chains, target_accept=target_accept)
    result = ratefit.fit(data.read(), model, method, seed=seed, progress=True, **options)
    try:
        if save is not None:
            result.save(save)
    finally:  # a fit that cannot be saved is still shown
        if intervals == "bootstrap":
            _resample(result, count, workers, scheduler)
        _print(result, given(intervals=intervals, resamples=resamples), profile, as_json)


def _resample(result: Any, count: int, workers: int | None, scheduler: str | None) -> None:
    """Run the bootstrap with its progress shown. The fit keeps it."""
    from ratefit.estimation.batch.parallel import running_on
    from ratefit.estimation.results.result import solution_of
    from ratefit.progress import showing

    if solution_of(result).estimate.covariances:
        with running_on(workers, scheduler), showing(True) as show:
            solution_of(result).confidence.resamples(count, show)


def _print(result: Any, choices: dict[str, Any], profile: str | None, as_json: bool) -> None:
    from ratefit.estimation.to_json import to_json
    from ratefit.reports.tables.estimators import profile_table

    names = (profile or "").replace(",", " ").split()
    profiles = {name: result.profile_interval(name)._asdict() for name in names}
    if as_json:
        print_json(result.to_dict(**choices) | ({} if profile is None else {"profile": to_json(profiles)}))
        return
    print_result(SimpleNamespace(summary=partial(result.summary, **choices)), as_json)
    if profile is not None:
        print(f"\n{profile_table(result, names).to_text()}")
