"""A model on a sample: constraints, fixed values and the vector of free parameters."""
