"""`ratefit fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ratefit
from ratefit.cli.data_options import Data, takes_data
from ratefit.cli.output import AsJson, Seed, print_json, print_result, read_json
from ratefit.cli.shared_options import (
    Chains,
    Draws,
    Regressors,
    Shift,
    Stationary,
    TargetAccept,
    TransitionRegressors,
    Transitions,
    Tune,
    given,
)


@takes_data
def fit(
    data: Data,
    model: Annotated[
        str,
        typer.Option(help="NAME[:REGIMES[:PARTS]], such as cir or vasicek:2:level. See `ratefit models`."),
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
    seed: Seed = 0,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the fit as JSON.")] = None,
    errors: Annotated[
        str | None, typer.Option(help="Standard errors: sandwich (default) or hessian.")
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
        if profile is None:
            print_result(result, as_json)
        else:
            _print_with_profiles(result, profile.replace(",", " ").split(), as_json)


def _print_with_profiles(result: Any, names: list[str], as_json: bool) -> None:
    from ratefit.estimation.to_json import to_json
    from ratefit.reports.tables.estimators import profile_table

    intervals = {name: result.profile_interval(name)._asdict() for name in names}
    if as_json:
        print_json(result.to_dict() | {"profile": to_json(intervals)})
    else:
        print_result(result, as_json)
        print(f"\n{profile_table(result, names).to_text()}")
