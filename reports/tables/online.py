"""Where an online filter stands."""

from ratefit.estimation.results.online import ForwardFilter, quantities_of
from ratefit.reports.rendering.formats import chance, counted, number, percent
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.fits import unit_of
from ratefit.reports.tables.summary import Summary


def summarize_filter(running: ForwardFilter) -> Summary:
    """The estimates in use and the latest probabilities, with a column for each regime."""
    record, quantities, rows = running.to_dict(), quantities_of(running), []
    for name, values in running.to_pandas().drop(columns="filtered_prob").items():
        unit, scale = unit_of(quantities[name])
        rows.append([name + unit, *(number(scale * value) for value in values)])
    header = ["", "Estimate"]
    if len(probs := running.filtered_probs) > 1:
        header[1:] = (f"Regime {regime}" for regime in probs.index)
        rows.append(["probability", *map(chance, probs)])
    heading = f"Online filter of {record['model']}, after {counted(running.nobs, 'step')}"
    note = f"The latest rate is {percent(record['rate'])}, and the log-likelihood is {running.loglik:.3f}."
    return Summary([heading], [Table("online", "The estimates in use", header, rows)], [note])
