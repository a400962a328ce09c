"""Pricers for the models whose bonds have a formula."""
