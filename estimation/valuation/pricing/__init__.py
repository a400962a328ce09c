"""From given parameters or a fit to prices, with their uncertainty and their caveats."""
