"""The evidence for a recommendation, in tables."""

from collections.abc import Sequence

from ratefit.data.series import RateSeries
from ratefit.estimation.forecasting.backtest import RANDOM_WALK
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.selection.long_run import YEARS, LongRunBands
from ratefit.estimation.selection.recommendation import Recommendation, fit_of
from ratefit.estimation.selection.record import LEVELS, calibration_table, candidates_table
from ratefit.models.registry import AUTO
from ratefit.reports.rendering.formats import MISSING, counted, decimals
from ratefit.reports.rendering.table import Cell, Table

_STEP = {
    "daily": "trading day",
    "weekly": "week",
    "monthly": "month",
    "quarterly": "quarter",
    "annual": "year",
}


def ahead(rates: RateSeries, horizon: int) -> str:
    """Such as "12 months"."""
    return counted(horizon, _STEP.get(rates.frequency, "step"))


def crps_ratio(recommendation: Recommendation, model: str, horizon: int) -> float:
    """The model's CRPS out of sample over the random walk's, on the dates that both forecast."""
    row = recommendation.scorecard.table.loc[model, "mle", horizon]
    return float(row["crps"] / (row["crps"] + row["crps_gain"]))


def checks_passed(fit: Result) -> str:
    """How many residual tests the fit passes at the 5% level, such as "3 of 5"."""
    pvalues = fit.residual_tests()["pvalue"].dropna()
    return f"{(pvalues >= 0.05).sum()} of {len(pvalues)}"


def band(bands: LongRunBands, row: int = -1) -> str:
    """The 95% long-run band in percent, by default at the longest horizon."""
    low, _, high = 100 * bands.quantiles[row]
    return f"{decimals(low, 1)} to {decimals(high, 1)}" if bands.plausible[row] else "implausible"


def scorecard(recommendation: Recommendation, narrow: bool = False) -> Table:
    """`narrow` is for a terminal, where headings cannot wrap."""
    rates, horizons = recommendation.rates, sorted({recommendation.pool.horizons[at] for at in (0, -1)})
    purposes = {"History": recommendation.history, "Pricing": recommendation.pricing}

    def out_of_sample(model: str) -> list[Cell]:
        return [decimals(crps_ratio(recommendation, model, horizon), 2) for horizon in horizons]

    rows: list[list[Cell]] = [
        [
            ", ".join(name for name, chosen in purposes.items() if chosen is entry).capitalize()
            or "Baseline",
            entry.recipe.model.name,
            decimals(entry.bic - recommendation.history.bic, 0),
            checks_passed(fit_of(entry)),
            *out_of_sample(entry.recipe.name),
            band(bands),
            "yes" if solution_of(fit_of(entry)).model.continuous_time else "no",
        ]
        for entry, bands in recommendation.long_runs.items()
    ]
    rows.insert(1, ["Forecast", f"the pool ({AUTO})", MISSING, MISSING, *out_of_sample(AUTO), MISSING, "no"])
    times = [ahead(rates, horizon) for horizon in horizons]
    errors = [f"Error over a random walk's, {time} ahead" for time in times]
    header = [
        "For",
        "Model",
        "BIC above best",
        "Residual checks passed",
        *errors,
        "Band 30 years on (%)",
        "Can be priced",
    ]
    if narrow:
        header = ["For", "Model", "BIC", "Checks", *times, "30 years (%)", "Priced"]
    note = (
        "BIC is counted from the best. The error by horizon is the CRPS out of sample, over a random "
        f"walk's: below 1 is better. The band holds 95% of paths; the history ran from {range_of(rates)}."
    )
    return Table("scorecard", "Scorecard", header, rows, note, labels=2)


def weights_table(recommendation: Recommendation) -> Table:
    """Each member's weight in the pool, by horizon."""
    pool = recommendation.pool
    rows = [
        [role.capitalize(), member.name, *(decimals(100 * weight, 0) for weight in weights)]
        for (role, member), weights in zip(pool.members.items(), pool.weights.T, strict=True)
    ]
    header = ["Member", "Model", *(ahead(pool.rates, horizon) for horizon in pool.horizons)]
    note = "Each horizon's weights are learnt from the members' log scores on rates that they had not seen."
    return Table("weights", "The pool's weights (%)", header, rows, note, labels=2)


def calibration(recommendation: Recommendation) -> Table:
    """How often the rates fell inside the pool's bands, out of sample."""
    rates, scores = recommendation.rates, recommendation.scorecard.table
    rows = [
        [
            ahead(rates, horizon),
            decimals(row["forecasts"], 0),
            *(decimals(100 * share, 0) for share in row.iloc[1:]),
            decimals(100 * scores.loc[(RANDOM_WALK, "", horizon), "coverage"], 0),
        ]
        for horizon, row in calibration_table(recommendation).iterrows()
    ]
    bands = [f"In its {level:.0%} band" for level in LEVELS]
    header = ["Ahead", "Forecasts", *bands, "Below its median", "In the random walk's 95% band"]
    note = "Forecasts of long horizons overlap, so these shares are rougher than their number suggests."
    return Table("calibration", "Where the rates fell in the pool's forecasts (%)", header, rows, note)


def long_run_table(recommendation: Recommendation) -> Table:
    """Each model's median and band of the rate, years ahead."""
    rows: list[Sequence[Cell]] = [
        [
            entry.recipe.name,
            *(_median_and_band(bands, row) for row in range(len(YEARS))),
            "yes" if bands.believable else "NO",
        ]
        for entry, bands in recommendation.long_runs.items()
    ]
    margin = 100 * recommendation.long_runs[recommendation.history].margin
    note = (
        f"Medians and 95% bands of simulated paths. The history ran from {range_of(recommendation.rates)}. A "
        f"model is believable if its bands stay within {margin:.2g} points of that range."
    )
    header = ["Model", *(counted(years, "year") for years in YEARS), "Believable"]
    return Table("long-run", "The rate in the long run (% a year)", header, rows, note)


def search_table(recommendation: Recommendation, most: int | None = None) -> Table:
    """The models that the search tried, best first, up to `most` of them."""
    table = candidates_table(recommendation)
    rows = [
        [
            name,
            decimals(row["parameter_count"], 0),
            *(decimals(value, 1) for value in (row["loglik"], row["bic"] - recommendation.history.bic)),
            "yes" if row["sound"] else "NO",
        ]
        for name, row in table.iloc[:most].iterrows()
    ]
    notes = [f"The search fitted {len(table)} models, of a budget of {recommendation.budget}."]
    if recommendation.traits.rounded:
        notes.append(
            f"{recommendation.traits.unchanged:.0%} of the quotes repeat the last one, so every model is "
            "scored by the probability of the quote's tick."
        )
    notes += [f"{name}: {flaw}" for name, flaw in table["flaw"].iloc[:most].dropna().items()]
    header = ["Model", "Parameters", "Log-likelihood", "BIC above best", "Sound"]
    return Table("search", "Models tried, best first", header, rows, " ".join(notes))


def _median_and_band(bands: LongRunBands, row: int) -> Cell:
    median = 100 * bands.quantiles[row, 1]
    return (decimals(median, 1), f"({band(bands, row)})") if bands.plausible[row] else band(bands, row)


def range_of(rates: RateSeries) -> str:
    """The lowest and the highest rate, in percent."""
    return f"{decimals(100 * rates.values.min(), 2)}% to {decimals(100 * rates.values.max(), 2)}%"
