"""A fit and what follows from it: residuals, caveats, paths and saved files."""
