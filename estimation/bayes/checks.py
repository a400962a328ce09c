"""ArviZ's checks of the chains, and what to say when they fail."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ratefit.estimation.bayes import compat
from ratefit.estimation.caveats import Caveat, ConvergenceWarning
from ratefit.models.arrays import Floats

#: The usual limits (Vehtari and others, 2021; Betancourt, 2016).
MOST_RHAT, LEAST_ESS, LEAST_BFMI = 1.01, 400, 0.3


def diagnose(groups: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
    arviz, sampled = compat.arviz(), groups["posterior"][names]
    stats = groups["sample_stats"]
    # A discrete variable may rightly never move, and then has no R-hat.
    judged = {
        name: np.ravel(np.ptp(draws.to_numpy().astype(float), axis=(0, 1)) > 0) | (draws.dtype.kind == "f")
        for name, draws in sampled.items()
    }

    def each(statistic: Any) -> Floats:
        return np.concatenate([np.ravel(statistic[name])[judged[name]] for name in names])

    with np.errstate(all="ignore"):  # a stuck chain has no R-hat
        return {
            "max_rhat": each(arviz.rhat(sampled)).max(),
            "min_ess": each(arviz.ess(sampled, method="bulk")).min(),
            "min_tail_ess": each(arviz.ess(sampled, method="tail", prob=(0.05, 0.95))).min(),
            # Only NUTS has these two.
            "divergences": int(stats["diverging"].sum()) if "diverging" in stats else 0,
            "min_bfmi": compat.bfmi(compat.to_container(groups)).min() if "energy" in stats else np.nan,
            "chains": sampled.sizes["chain"],
            "draws": sampled.sizes["draw"],
        }


def caveats_of(checks: Mapping[str, Any]) -> tuple[Caveat, ...]:
    ess = min(checks["min_ess"], checks["min_tail_ess"])
    problems = {}
    if not checks["max_rhat"] <= MOST_RHAT:
        problems["chains-disagree"] = (
            f"The chains disagree (R-hat {checks['max_rhat']:.3f}, above {MOST_RHAT}): run more draws. If "
            "that does not help, the posterior has several modes, and a smaller model may."
        )
    if not ess >= LEAST_ESS:
        problems["few-draws"] = (
            f"The draws are worth only {ess:.0f} independent ones, below {LEAST_ESS}: run more draws."
        )
    if checks["divergences"]:
        problems["divergences"] = (
            f"{checks['divergences']} of the sampler's steps diverged, so part of the posterior may be "
            "missed: raise target_accept or tighten the priors."
        )
    if checks["min_bfmi"] < LEAST_BFMI:
        problems["low-bfmi"] = (
            f"The sampler crosses energy levels poorly (BFMI {checks['min_bfmi']:.2f}, below {LEAST_BFMI}), "
            "so the tails may be missed."
        )
    return tuple(Caveat(code, ConvergenceWarning, text) for code, text in problems.items())
