"""Cross-currency swaps as a summary."""

from ratefit.estimation.valuation.pricing.prices import ValuationResult, valuation_of
from ratefit.reports.rendering.formats import decimals, percent
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.summary import Summary

#: Each column's heading, the factor that it is shown in, and its decimals.
_COLUMNS = {
    "prices": ("Swap", 1, 6),
    "fixed_legs": ("Fixed leg", 1, 6),
    "floating_legs": ("Floating leg", 1, 6),
    "principals": ("Principals", 1, 6),
    "fair_rates": ("Fair rate (%)", 100, 3),
    "forward_exchange_rates": ("Forward FX", 1, 4),
    "option_prices": ("Option", 1, 6),
    "option_prices_stderr": ("Std. error", 1, 6),
}


def summarize_currency_swaps(swaps: ValuationResult) -> Summary:
    """Lay out the swaps, their legs and any options."""
    valuation, numbers = valuation_of(swaps), swaps.to_pandas()
    setting, terms = valuation.setting, valuation.terms
    columns = {"Years": [f"{time:g}" for time in valuation.maturities]}
    for name, (heading, factor, places) in _COLUMNS.items():
        if name in numbers:
            columns[heading] = [decimals(factor * value, places) for value in numbers[name]]
    note = (
        f"In home currency, for a home principal of 1 and a foreign one worth {terms['spot']:g} today. "
        f"The years between payments are {terms['period']:g}, and the principals are exchanged at the end."
    )
    if terms["expiry"]:
        note += f" Each swap starts at year {terms['expiry']:g}, and the option is to enter it then."
    if run := valuation.simulation:
        note += f" It is simulated, with {run['paths']:,} paths (seed {run['seed']})."
    title = f"Swaps that receive {percent(terms['fixed_rate'])} abroad and pay the floating rate at home"
    table = Table("currency-swaps", title, list(columns), list(zip(*columns.values(), strict=True)), note)
    rates = f"{percent(setting.rate, 4)} at home and {percent(terms['foreign_rate'], 4)} abroad"
    return Summary([f"{setting.name}, from short rates of {rates}"], [table], (), swaps.warnings)
