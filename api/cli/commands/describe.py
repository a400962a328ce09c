"""`ratefit describe`."""

import ratefit
from ratefit.cli.data_options import Data, takes_data
from ratefit.cli.output import AsJson, print_result


@takes_data
def describe(data: Data, as_json: AsJson = False) -> None:
    """Summarise a series, and say how it was read.

    Example: ratefit describe us-tbill --start 1954
    """
    print_result(ratefit.describe(data.read()), as_json)
