"""The split of yields into expected rates and term premiums."""

from ratefit.estimation.valuation.premium import TermPremiumResult, decomposition_of
from ratefit.reports.rendering.formats import decimals
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.curves.fits import fit_name
from ratefit.reports.tables.fits import slug
from ratefit.reports.tables.summary import Summary


def premium_table(premium: TermPremiumResult) -> Table:
    """The last date's yields, split into the expected short rate and the premium."""
    split = decomposition_of(premium)
    columns = [*(values[-1] for values in split.values.values()), split.values["premium"].mean(axis=0)]
    rows = [
        [f"{maturity:g}", *(decimals(100 * x, 2) for x in row)]
        for maturity, *row in zip(split.maturities, *columns, strict=True)
    ]
    band = (
        f" The premium's {100 * split.level:g}% band ({split.band_kind}) is for the parameters' uncertainty."
    )
    return Table(
        slug("premium", fit_name(split.fit)),
        f"Term premiums on {split.fit.panel.label(-1)}, in percent",
        ["Years", "Fitted yield", "Expected rate", "Premium", "Lower", "Upper", "Mean of all dates"],
        rows,
        f"From {fit_name(split.fit)}. The expected rate is the short rate's mean over the bond's life."
        f"{band if split.band_kind else ''}",
    )


def summarize_premium(premium: TermPremiumResult) -> Summary:
    """The last date's term premiums, with the warnings."""
    return Summary([], [premium_table(premium)], (), premium.warnings)
