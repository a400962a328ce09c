"""Uses of a fit: prices and default risk."""
