"""The report's term-structure section."""

from collections.abc import Iterator
from functools import partial

from ratefit.estimation.valuation.pricing.prices import PriceResult, valuation_of
from ratefit.reports.figures.term_structure import term_structure
from ratefit.reports.rendering.blocks import Block, Bullets, Picture
from ratefit.reports.rendering.formats import percent
from ratefit.reports.tables.prices import price_tables, state_line


def term_structure_finding(prices: PriceResult) -> str:
    """A sentence with the implied yield nearest to ten years, and its band."""
    valuation = valuation_of(prices)
    at = int(abs(valuation.maturities - 10).argmin())
    band = ""
    if remark := valuation.band_remark(valuation.maturities[at]):
        band = (
            f" ({remark})"
            if valuation.maturities[at] >= valuation.meaningless_from
            else f" (its band is {remark})"
        )
    elif bands := valuation.bands:
        lower, upper = bands.ends["yields"][:, at]
        band = f" ({100 * bands.level:g}% band {percent(lower)} to {percent(upper)})"
    return (
        f"{prices.model} implies a {valuation.maturities[at]:g}-year yield of "
        f"{percent(valuation.values['yields'][at])}{band}, with the market price of risk "
        f"{_SOURCES[valuation.setting.record()['risk_price_source']].format(prices.risk_price)}."
    )


_SOURCES = {"assumed": "assumed to be zero", "given": "set to {:g}", "estimated": "estimated at {:.2g}"}


def term_structure_blocks(prices: PriceResult) -> Iterator[Block]:
    """The report's section on the curve that a fit implies."""
    yield term_structure_finding(prices)
    yield Picture(
        "term-structure",
        f"{state_line(valuation_of(prices).setting)}: the implied curve.",
        partial(term_structure, prices),
    )
    yield from price_tables(valuation_of(prices))
    yield Bullets(prices.notes)
    if prices.warnings:
        yield Bullets(prices.warnings, "warnings")
