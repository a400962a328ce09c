"""The sentences that a report opens with."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ratefit.estimation.comparison.candidates import Candidate, ComparisonResult
from ratefit.estimation.results.estimates import HALF_LIFE
from ratefit.estimation.results.result import Result, solution_of
from ratefit.reports.rendering.formats import chance, counted, listed, number, percent, span
from ratefit.reports.tables.caveats import shared_caveats
from ratefit.reports.tables.fits import PREDICTIVE_CHECKS

_FAILURE_WORDS = {
    "uniformity": "are not distributed as it predicts",
    "normality": "have other tails than it predicts",
    "autocorrelation": "are autocorrelated",
    "arch": "still cluster in size",
    "hong_li": "fail Hong and Li's omnibus test",
}
#: What each failure puts in doubt.
_AFFECTED = {
    "uniformity": "the chances of one step's move",
    "normality": "the chances of an extreme move",
    "autocorrelation": "the direction of the next few moves",
    "arch": "the width of short-term bands",
    "hong_li": "the chances of one step's move",
}


def findings(comparison: ComparisonResult) -> list[str]:
    """Which model fits best, what it says about the rate, and whether its estimators agree."""
    best = comparison.ranking[0]
    switching = next((candidate for candidate in comparison.ranking if candidate.best.regimes > 1), None)
    regimes = regime_findings(switching) if switching else []
    return [best_model_finding(comparison), *regimes, *_mean_reversion(best.best), *agreement(best)]


def main_warnings(comparison: ComparisonResult, leading: Sequence[Candidate]) -> list[str]:
    """Every warning about the leading models, and whatever failed among the others."""
    others = [candidate for candidate in comparison.ranking if candidate not in leading]
    caveats = shared_caveats([*leading, *others])
    sentences = [
        *comparison.rates.warnings,
        *_misfits(leading[0]),
        *(caveat.text for caveat in caveats if caveat.estimators.keys() & set(leading)),
    ]
    sentences += [
        f"{other.name} by {label} did not converge, so its figures may be wrong."
        for other in others
        for label, fit in other.fits.items()
        if not fit.converged
    ]
    return sentences + failure_sentences(comparison)


def warnings_of_each(comparison: ComparisonResult) -> list[str]:
    """Every model's warnings, and the failures."""
    return [caveat.text for caveat in shared_caveats(comparison.ranking)] + failure_sentences(comparison)


def failure_sentences(comparison: ComparisonResult) -> list[str]:
    """Fits that failed for one reason share a sentence."""
    by_reason = defaultdict(list)
    for failure in comparison.failures:
        by_reason[failure.reason.removeprefix(failure.model)].append(failure)
    return [
        f"{listed([f'{each.model} by {each.method}' for each in alike])} failed. {alike[0].reason}"
        for alike in by_reason.values()
    ]


def best_model_finding(comparison: ComparisonResult) -> str:
    """A sentence on which model has the lowest BIC, and by how much."""
    first, *others = comparison.ranking
    if not others:
        return f"One model was fitted, {first.name}, with a log-likelihood of {first.best.loglik:.1f}."
    regimes = f", with {count} regimes," if (count := getattr(first.best, "regimes", 1)) > 1 else ""
    gap = others[0].best.bic - first.best.bic
    # Kass and Raftery's scale for twice the log of a Bayes factor.
    margin = (
        "a decisive margin"
        if gap > 10
        else "a clear margin"
        if gap > 6
        else "a narrow margin"
        if gap > 2
        else "too little to choose by"
    )
    behind = listed(
        f"{number(other.best.bic - first.best.bic, 3)} below that of {other.name}" for other in others[:2]
    )
    text = (
        f"{first.name}{regimes} fits best of the {len(comparison.ranking)} models: its BIC is "
        f"{behind}, which is {margin}."
    )
    by_aic = min(comparison.ranking, key=lambda candidate: candidate.best.aic)
    return (
        text if by_aic is first else f"{text} AIC, which charges less for parameters, prefers {by_aic.name}."
    )


def regime_findings(candidate: Candidate) -> Iterator[str]:
    """Sentences on each regime's duration and moves, and on the regime at the end of the sample."""
    fit = candidate.best
    rates, path = fit.rates, fit.most_likely_path.to_numpy()
    moves = solution_of(fit).typical_moves
    yield (
        f"In {candidate.name}, "
        + "; ".join(
            f"regime {regime} lasts {span(years, rates.frequency == 'daily')} on average and holds "
            f"{chance(fit.stationary_probs[regime])} of the time, with typical moves of "
            f"{number(1e4 * moves[regime - 1], 2)} bp"
            for regime, years in fit.durations.items()
        )
        + "."
    )
    probs = fit.filtered_probs.iloc[-1]
    now = probs.idxmax()
    text = (
        f"At the end of the sample ({rates.label(-1)}) the rate was "
        f"{percent(rates.values[-1])} and most likely "
        f"in regime {now}, with a probability of {chance(probs[now])}."
    )
    changes = (path != now).nonzero()[0]
    if path[-1] == now and len(changes):
        text += f" On the likeliest path it has been there since {rates.label(changes[-1] + 2)}."
    yield text


def _mean_reversion(fit: Result) -> Iterator[str]:
    if fit.regimes > 1:
        return
    table = fit.estimates()
    if {"kappa", "theta"} <= set(table.index) and table.loc["kappa", "estimate"] > 0:
        kappa, theta = table.loc["kappa"], table.loc["theta"]
        text = f"The rate is drawn towards {percent(theta['estimate'])} with a kappa of "
        text += f"{number(kappa['estimate'], 2)} a year"
        if all(math.isfinite(kappa[end]) for end in ("lower", "upper")):
            text += f" (95% interval {number(kappa['lower'], 2)} to {number(kappa['upper'], 2)})"
        if HALF_LIFE in table.index:
            text += f", a half-life of {number(table.loc[HALF_LIFE, 'estimate'], 2)} years"
        if open_ends := [end for end in ("lower", "upper") if math.isinf(theta[end])]:
            text += f". The data set no {' or '.join(open_ends)} limit to that level"
        yield f"{text}."


def agreement(candidate: Candidate) -> Iterator[str]:
    """A sentence on the widest gap between a model's estimators, if it has several."""
    gap, labels = candidate.widest_gap, listed(candidate.fits)
    if gap is None:
        return
    if gap.size < 0.01:
        yield f"The estimators ({labels}) give the same estimates of {candidate.name}."
    else:
        relation = "agree" if gap.size < 1 else "disagree"
        yield (
            f"The estimators ({labels}) {relation} on {candidate.name}: the widest gap is "
            f"{number(gap.size, 2)} "
            f"standard errors, in {gap.quantity} between {listed(gap.methods)}."
        )


def _misfits(candidate: Candidate) -> Iterator[str]:
    tests = candidate.best.residual_tests()
    if failed := list(tests.index[tests["pvalue"] < 0.05]):
        affected = dict.fromkeys(_AFFECTED[key] for key in failed)
        yield (
            f"{candidate.name} fails {counted(len(failed), 'residual test')} of {len(tests)} at the 5% "
            f"level: its errors {listed(_FAILURE_WORDS[key] for key in failed)}. That matters for "
            f"{listed(affected)}, and little for the level of rates years ahead."
        )
    posterior = next((fit for fit in candidate.fits.values() if fit.idata is not None), None)
    if posterior is not None:
        checks = posterior.predictive_checks()
        if missed := [
            PREDICTIVE_CHECKS[key][0].lower() for key in checks.index[(checks["pvalue"] - 0.5).abs() > 0.475]
        ]:
            yield (
                f"Series simulated from the posterior of {candidate.name} do not match the data's "
                f"{listed(missed)}."
            )
