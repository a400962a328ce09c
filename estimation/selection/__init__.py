"""Choosing a model for each purpose: to describe the history, to forecast, and to price."""
