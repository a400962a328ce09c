"""`ratefit compare`."""

from typing import Any

import ratefit
from ratefit.cli.data_options import Data, takes_either
from ratefit.cli.option_groups import takes_batch
from ratefit.cli.output import AsJson, Seed, print_result
from ratefit.cli.shared_options import (
    Bootstrap,
    Methods,
    Models,
    Regressors,
    Shift,
    TransitionRegressors,
)
from ratefit.keywords import given


@takes_either
@takes_batch
def compare(
    data: Data,
    models: Models = None,
    methods: Methods = None,
    shift: Shift = None,
    regressors: Regressors = None,
    transition_regressors: TransitionRegressors = None,
    bootstrap: Bootstrap = None,
    seed: Seed = 0,
    *,
    batch: dict[str, Any],
    as_json: AsJson = False,
) -> None:
    """Compare models and estimators on one series or one panel, and test the smaller against the larger.

    Example: ratefit compare us-tbill --start 1954 --models vasicek,vasicek:2 --bootstrap 199
    """
    from ratefit.comparing import names_curve_models

    options = given(models=models, methods=methods, shift=shift, bootstrap=bootstrap)
    options |= given(regressors=regressors, transition_regressors=transition_regressors)
    options |= batch
    subject = data.read_panel() if names_curve_models(models) else data.read()
    print_result(ratefit.compare(subject, seed=seed, progress=True, **options), as_json)
