"""Saved fits: versioned JSON, with a posterior's draws in a NetCDF file beside it. Nothing is pickled."""
