"""What to do about a fit's caveat, by its code. A caveat whose message names the cure needs no entry."""

ADVICE = {
    "approximate-density": "Trust a comparison with another model only if its margin is well above that "
    "error, or fit rates that are closer together in time.",
    "bounds-held": "To see how much they matter, fit again with fix at other plausible values.",
    "euler-moments": "Compare them with those of mle.",
    "explosive": "Use this fit for short horizons only.",
    "few-half-lives": "Use a longer sample, or the bias-corrected estimator.",
    "few-regime-changes": "Use a longer sample, or read the posterior of bayes instead.",
    "flat-likelihood": "Hold one of them with fix, or choose a smaller model.",
    "irregular-bound": "If the bound is known, hold it with fix.",
    "low-bfmi": "Run more draws, or tighten the priors.",
    "moments-rejected": "Prefer mle, or a model with more parameters.",
    "no-generator": "Forecasts are unaffected, and prices come from the best chain in continuous time.",
    "not-converged": "Do not use the estimates as they are: try more starts, or a smaller model.",
    "on-bound": "Hold it there with fix, or choose a model without it.",
    "one-regime-per-gap": "This matters only if the gaps are long beside the regimes' durations.",
    "overshoots": "Forecasts are unaffected. For prices, fit rates that are further apart in time.",
    "snapped-to-grid": "Do not rank this model against the others by a narrow margin.",
    "unit-root": "Do not rely on theta, or on long horizons. A longer sample helps, and more frequent rates "
    "do not.",
    "unseen-move": "Forecasts treat that move as impossible; bayes gives it a small chance.",
    "volatility-floor": "Leave out the pegged stretch, or do not rank models by these scores.",
    "weak-reversion": "Read that regime as a random walk, and do not quote its theta.",
}
