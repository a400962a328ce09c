"""Reasons to doubt an estimate, whichever estimator gave it."""
