"""The Markov processes that a potential model can be built on."""
