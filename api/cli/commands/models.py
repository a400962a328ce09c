"""`ratefit models`."""

from ratefit.cli.output import AsJson, print_json


def models(as_json: AsJson = False) -> None:
    """List the models, with their equations and what each supports.

    Example: ratefit models
    """
    from ratefit.estimation.listing import list_models
    from ratefit.reports.tables.estimators import models_text

    if as_json:
        print_json({"models": list_models()})
    else:
        print(models_text(list_models()))
