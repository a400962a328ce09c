"""The PDE and the trinomial tree, which price any diffusion."""
