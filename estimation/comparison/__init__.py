"""Choosing among models: tests of one within another, and predictive scores of posteriors."""
