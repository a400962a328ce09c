"""Confidence intervals, and draws of the parameters, for estimates that are not a posterior."""
