"""Prices under the models that are fitted to curves: potential models, and models of factors."""

from ratefit.estimation.valuation.curve_fits import FactorPriceResult, factor_valuation_of
from ratefit.estimation.valuation.pricing.potential import PotentialPriceResult, record_of
from ratefit.reports.rendering.formats import decimals, number, percent
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.curves.fits import fit_name
from ratefit.reports.tables.fits import slug
from ratefit.reports.tables.summary import Summary


def summarize_factor_prices(prices: FactorPriceResult) -> Summary:
    valuation = factor_valuation_of(prices)
    table, terms, bands = prices.to_pandas(), valuation.terms, valuation.bands
    shown = {
        "prices": ("Price", 1, 6),
        "yields": ("Yield (%)", 100, 3),
        "yields_lower": ("Lower", 100, 3),
        "yields_upper": ("Upper", 100, 3),
        "forwards": ("Forward (%)", 100, 3),
        "coupon_prices": ("Coupon bond", 1, 6),
        "clean_prices": ("Clean price", 1, 6),
        "par_yields": ("Par yield (%)", 100, 3),
        "swap_rates": ("Forward swap rate (%)", 100, 3),
        "option_prices": (str(terms.get("option")).capitalize(), 1, 6),
        "option_prices_lower": ("Lower", 1, 6),
        "option_prices_upper": ("Upper", 1, 6),
    }
    shown = {name: form for name, form in shown.items() if name in table}
    rows = [
        [
            f"{maturity:g}",
            *(decimals(factor * row[name], places) for name, (_, factor, places) in shown.items()),
        ]
        for maturity, row in table.iterrows()
    ]
    sentences = [
        ", ".join(f"{key} {terms[key]:g}" for key in terms if key not in ("option", "payoff")).capitalize()
    ]
    sentences += [f"The bands are {100 * bands.level:g}% ({bands.kind})"] if bands else []
    header = ["Years", *(heading for heading, _, _ in shown.values())]
    note = " ".join(f"{sentence}." for sentence in sentences if sentence)
    heading = (
        f"{fit_name(valuation.fit)} on {valuation.fit.panel.label(valuation.row)}, from a short rate of "
        f"{percent(prices.rate, 4)}"
    )
    bonds = Table(slug("bonds", prices.model), "Zero-coupon bonds that pay 1", header, rows, note)
    return Summary([heading], [bonds], prices.notes, prices.warnings)


def summarize_potential_prices(result: PotentialPriceResult) -> Summary:
    record, numbers = record_of(result), result.to_pandas()
    headings = {
        "prices": "Price",
        "yields": "Yield (%)",
        "coupon_prices": "Coupon bond",
        "clean_prices": "Clean price",
        "par_yields": "Par yield (%)",
        "option_prices": str(record.get("option")).capitalize(),
        "swap_rates": "Forward swap rate (%)",
    }
    columns = {"Years": [f"{time:g}" for time in numbers.index]}
    for name in [name for name in headings if name in numbers]:
        columns[headings[name]] = [
            decimals(100 * x, 3) if "%" in headings[name] else decimals(x, 6) for x in numbers[name]
        ]
        if f"{name}_stderr" in numbers:
            columns[f"{headings[name]} std. error"] = [number(x, 2) for x in numbers[f"{name}_stderr"]]
    terms = [key for key in ("coupon", "strike", "expiry", "period", "paths", "seed") if key in record]
    note = ", ".join(f"{key} {record[key]:g}" for key in terms).capitalize()
    rows = list(zip(*columns.values(), strict=True))
    table = Table(
        slug("bonds", result.model), "Zero-coupon bonds that pay 1", list(columns), rows, note and f"{note}."
    )
    heading = f"{result.model}, from a short rate of {percent(result.rate, 4)}"
    if (probs := record.get("regime_probs")) is not None:
        mixed = f", averaged over the states with probabilities {', '.join(f'{p:.3f}' for p in probs)}"
        heading += f" in state {probs.argmax() + 1}" if probs.max() == 1 else mixed
    return Summary([heading], [table], (), result.warnings)
