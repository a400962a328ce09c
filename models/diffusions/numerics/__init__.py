"""Special functions, expansions, quadrature and compiled kernels that the diffusions share."""
