"""The optimiser, the search, standard errors, and every estimator but the posterior."""
