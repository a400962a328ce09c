"""The ways of fitting curves: each date on its own, or one model for the whole panel."""
