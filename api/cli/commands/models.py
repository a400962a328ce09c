"""`ratefit models`."""

from ratefit.cli.output import AsJson, print_json


def models(as_json: AsJson = False) -> None:
    """List the models and their extensions, with their equations and what combines with what.

    Example: ratefit models
    """
    from ratefit.estimation.listing import list_extensions, list_models
    from ratefit.reports.tables.estimators import models_text

    if as_json:
        print_json({"models": list_models(), "extensions": list_extensions()})
    else:
        print(models_text(list_models(), list_extensions()))
