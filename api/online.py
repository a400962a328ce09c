"""A fit's filter, kept running on new rates."""

from ratefit.estimation.results.online import ForwardFilter
from ratefit.reports.tables.online import summarize_filter
from ratefit.reports.tables.summary import Summarized


class OnlineFilter(Summarized, ForwardFilter):
    """A filter that carries a fit forward in constant memory.

    Get one from `Fit.online`. The fit itself never changes.
    """

    _summarize = summarize_filter
