"""One model's estimates for many series, as a table."""

from ratefit.estimation.columns import ColumnResults, recipe_of, shown_quantities
from ratefit.reports.rendering.formats import decimals, number
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.fits import unit_of
from ratefit.reports.tables.summary import Summary


def summarize_columns(result: ColumnResults) -> Summary:
    """A row of estimates for each series."""
    units = {quantity.name: unit_of(quantity) for quantity in shown_quantities(recipe_of(result))}
    rows = [
        [
            name,
            decimals(row["nobs"], 0),
            *(number(scale * row[key], 3) for key, (_, scale) in units.items()),
            decimals(row["loglik"], 1),
            "FAILED" if isinstance(row["error"], str) else "yes" if row["converged"] else "NO",
        ]
        for name, row in result.table.iterrows()
    ]
    header = [
        "Column",
        "Steps",
        *(key + unit for key, (unit, _) in units.items()),
        "Log-likelihood",
        "Converged",
    ]
    return Summary([], [Table("columns", recipe_of(result).label, header, rows)], (), result.warnings)
