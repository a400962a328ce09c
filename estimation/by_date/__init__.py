"""Least squares on each date's curve alone. It has no likelihood, so it stands apart from the estimators."""
