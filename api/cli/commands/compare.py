"""`ratefit compare`."""

import ratefit
from ratefit.cli.data_options import Data, takes_data
from ratefit.cli.output import AsJson, Seed, print_result
from ratefit.cli.shared_options import (
    Bootstrap,
    Checkpoint,
    Methods,
    Models,
    Scheduler,
    Shift,
    Workers,
    given,
)


@takes_data
def compare(
    data: Data,
    models: Models = None,
    methods: Methods = None,
    shift: Shift = None,
    bootstrap: Bootstrap = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    as_json: AsJson = False,
) -> None:
    """Compare models and estimators on one series, and test the smaller against the larger.

    Example: ratefit compare us-tbill --start 1954 --models vasicek,vasicek:2 --bootstrap 199
    """
    options = given(models=models, methods=methods, shift=shift, bootstrap=bootstrap)
    options |= given(workers=workers, scheduler=scheduler, checkpoint=checkpoint)
    print_result(ratefit.compare(data.read(), seed=seed, progress=True, **options), as_json)
