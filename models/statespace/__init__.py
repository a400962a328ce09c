"""Hidden factors: how they move, how they are observed, and the filters that join the two."""
