"""A report's sections, from tables, figures and sentences."""
