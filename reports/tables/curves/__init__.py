"""Fitted curves and what follows from them, as tables, summaries and CSV files."""
