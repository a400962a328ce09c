"""Results as tables, summaries and CSV files."""
