"""From a rate model and a firm to default probabilities and credit spreads, with bands and caveats."""
